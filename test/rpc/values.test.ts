import { runInNewContext } from 'node:vm';
import * as bson from 'bson';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { double, RpcError } from '../../src/rpc/index.js';
import { decodePacket, encodePacket } from '../../src/rpc/packets.js';
import { frame, openSocket, readFrame } from '../helpers/frames.js';
import { checkProperty } from '../helpers/property.js';
import { gate, takeErrors } from '../helpers/server.js';
import { failure, linked } from './linked.js';

/** Sends a value as an argument and as a result, from each side, while a call waits in each direction. */
async function fourWays(options = {}) {
  const [accepted, release, logged] = [gate(), gate(), []];
  let held: unknown;
  const side = {
    take({ value }) {
      held = value;
    },
    give: () => ({ value: held }),
    wait: () => release,
  };
  const { peer, app } = await linked(side, {
    ...options,
    callback: (link) => accepted.open(link),
    local: side,
    client: { onError: (error) => logged.push(error.message), ...options.client },
  });
  const peers = [peer, (await accepted).peer];
  const waiting = peers.map((each) => each.wait());
  const outcome = (call) =>
    call.then(
      (value) => ({ value }),
      (error) => ({ error: [...takeErrors(app), ...logged.splice(0)][0] ?? error.message }),
    );
  async function send(value) {
    const outcomes = [];
    for (const each of peers) {
      outcomes.push(await outcome(each.take({ value }).then(() => held)));
      held = value;
      outcomes.push(await outcome(each.give().then((result) => result.value)));
    }
    return outcomes;
  }
  async function expectAlive() {
    release.open('alive');
    expect(await Promise.all(waiting)).toEqual(['alive', 'alive']);
  }
  return { send, expectAlive };
}

const nested = (depth, leaf = 1) => (depth === 0 ? leaf : [nested(depth - 1, leaf)]);
class Point {
  x = 1;
  #cache = 2;
  move = () => this.#cache;
  toJSON() {
    return 'a point';
  }
}
class Sealed {
  #amount = 1;
  read() {
    return this.#amount;
  }
}
class Empty {
  describe() {}
}
const cycle = {};
cycle.self = cycle;

const UNCHANGED = [
  [-0, Number.NaN, Number.NEGATIVE_INFINITY, 2 ** 31, -(2 ** 31), 5e-324, 2n ** 63n - 1n, -(2n ** 63n)],
  ['', 'a\0b', '\ufeffmarked', '\ufffd', '😀'.repeat(40_000), new Date(8.64e15), new Uint8Array(70_000).fill(1)],
  [
    { $ref: 'a.json', $id: 'b' },
    { $id: 1, $db: 'c', $ref: 'a.b' },
    { '': 1, 'a.b': 2, $set: 3, '\ufeffé': 4 },
  ],
  [{ _bsontype: 'Double', value: 1 }, { toBSON: 1, toJSON: 2, length: 3 }, nested(99)],
].flat();
const BSON_VALUES = [
  [new bson.ObjectId('0123456789abcdef01234567'), new bson.UUID('01234567-89ab-4def-8123-456789abcdef')],
  [new bson.Decimal128('1.10'), new bson.Timestamp({ t: 2 ** 32 - 1, i: 2 }), new bson.MinKey(), new bson.MaxKey()],
  [new bson.BSONRegExp('é+', 'is'), new bson.Code('f'), new bson.Code('f', { a: [1] })],
  [2, 3, 128].map((subtype) => new bson.Binary(Uint8Array.of(1, 2), subtype)),
].flat();
const CONVERTED = [
  [new Point(), { x: 1 }],
  [new Empty(), {}],
  [new Map([['a', new Map()]]), { a: {} }],
  [Object.assign(Object.create(null), { a: 1, b: undefined }), { a: 1 }],
  [Object.assign(Array(3), { 1: undefined, 2: 3 }), [null, null, 3]],
  [Buffer.of(1), Uint8Array.of(1)],
  [{ toBSON: () => 'short' }, 'short'],
  [runInNewContext('[{}, new Date(1), Uint8Array.of(1)]'), [{}, new Date(1), Uint8Array.of(1)]],
  [
    [double(2), new bson.Int32(2), bson.Long.fromInt(2), new bson.BSONSymbol('s')],
    [2, 2, 2n, 's'],
  ],
  [new bson.DBRef('c', 1, 'd', { e: 2 }), { $ref: 'c', $id: 1, $db: 'd', e: 2 }],
];
const REFUSED = [
  [[1, () => 2, 3], 'value[1] cannot be sent: it is a function'],
  [{ 'on done': () => {} }, 'value["on done"] cannot be sent: it is a function'],
  [Symbol('s'), 'it is a symbol'],
  ...[2n ** 63n, -(2n ** 63n) - 1n, bson.Long.MAX_UNSIGNED_VALUE].map((value) => [value, 'signed 64-bit']),
  ...['\ud83d', `${'x'.repeat(99)}\ude00`, { '\ud83d': 1 }].map((value) => [value, 'surrogate']),
  [{ 'a\0': 1 }, 'NUL'],
  [JSON.parse('{"__proto__":1}'), 'value.__proto__ cannot be sent'],
  [new Map([['__proto__', 1]]), 'value.__proto__ cannot be sent'],
  [new Map([[1, 1]]), 'a key that is no string'],
  [new Date(Number.NaN), 'invalid Date'],
  [{ toBSON: () => ({ inner: new Set() }) }, 'value.inner cannot be sent: its class, Set'],
  ...[cycle, nested(100), nested(99, new Uint8Array(1))].map((value) => [value, '100 levels']),
  [Array(2 ** 32 - 1), 'too large'],
  [Object.create({ inherited: 1 }), 'outside its fields'],
  [Object.assign(new Error('e'), { code: 1 }), 'its class, Error'],
  [runInNewContext('new TypeError()'), 'its class, TypeError'],
  ...[new URL('http://localhost/'), /a/g, new WeakMap(), new Headers(), new Blob(['a']), Promise.resolve()]
    .concat([Int8Array.of(1), new ArrayBuffer(1), Object('ab'), Object(1), [1].values(), new Sealed()])
    .map((value) => [value, 'outside its fields']),
];

test('each kind of value arrives as the manual says', async () => {
  const { send, expectAlive } = await fourWays();
  for (const [value, back] of [...UNCHANGED.map((value) => [value, value]), ...CONVERTED])
    expect(await send(value)).toStrictEqual(Array(4).fill({ value: back }));
  for (const value of BSON_VALUES) expect(await send(value)).toEqual(Array(4).fill({ value }));
  await expectAlive();
});

test('what cannot travel rejects its call alone, with the cause and the place', async () => {
  const { send, expectAlive } = await fourWays();
  for (const [value, cause] of REFUSED)
    expect(await send(value)).toEqual(Array(4).fill({ error: expect.stringContaining(cause) }));
  await expectAlive();
});

const anyText = fc.string({
  unit: fc.oneof(fc.string({ unit: 'binary', maxLength: 1 }), fc.constantFrom('a', '\ufeff')),
});
const goodKey = fc.oneof(
  anyText.filter((key) => !key.includes('\0')),
  fc.constantFrom('$ref', '$id', '$db', '_bsontype', 'toBSON', 'toJSON', '0'),
);
const goodLeaf = fc.oneof(
  anyText,
  fc.double(),
  fc.integer(),
  fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
  fc.date({ noInvalidDate: true }),
  fc.uint8Array(),
  fc.constantFrom(null, true, false, 'a.b'),
);
/** Each is a value, what arrives, and whether it must be refused. */
const trees = (leaves) =>
  fc.letrec((tie) => ({
    tree: fc.oneof({ maxDepth: 4 }, leaves, tie('array'), tie('record')),
    array: fc.array(tie('tree'), { maxLength: 4 }).map((items) => ({
      value: items.map(({ value }) => value),
      back: items.map(({ back }) => back ?? null),
      bad: items.some(({ bad }) => bad),
    })),
    record: fc
      .tuple(fc.uniqueArray(fc.tuple(goodKey, tie('tree')), { maxLength: 4, selector: ([key]) => key }), fc.boolean())
      .map(([entries, asMap]) => {
        const map = new Map(entries.map(([key, { value }]) => [key, value]));
        const kept = entries.filter(([, { back }]) => back !== undefined).map(([key, { back }]) => [key, back]);
        const bad = entries.some(([, item]) => item.bad);
        return { value: asMap ? map : Object.fromEntries(map), back: Object.fromEntries(kept), bad };
      }),
  })).tree;
const good = goodLeaf.map((value) => ({ value, back: value }));

test('any value comes back equal, or that call alone rejects', async () => {
  const { send, expectAlive } = await fourWays();
  const leaves = fc.oneof(
    { arbitrary: good, weight: 6 },
    fc.constantFrom([undefined, undefined], ...CONVERTED).map(([value, back]) => ({ value, back })),
    // In an array, so that a function is never a toBSON().
    fc.constantFrom(...REFUSED).map(([value]) => ({ value: [value], bad: true })),
  );
  const property = fc.asyncProperty(trees(leaves), async ({ value, back, bad }) => {
    const expected = bad ? { error: expect.stringMatching(/cannot be sent|too large/) } : { value: back };
    expect(await send(value)).toEqual(Array(4).fill(expected));
  });
  await checkProperty(property, 500);
  await expectAlive();
});

test('the bytes are those of the bson package', () => {
  const same = (result) =>
    expect(Buffer.from(encodePacket({ type: 'response', sequence: 1n, result }).subarray(1))).toEqual(
      bson.serialize({ sequence: 1n, result }),
    );
  BSON_VALUES.forEach(same);
  // The package takes that name for the mark of its classes.
  const accepted = trees(good).filter(({ back }) => !fc.stringify(back).includes('_bsontype'));
  checkProperty(
    fc.property(accepted, ({ value }) => void same(value)),
    500,
  );
});

test('the arguments as a whole, and the key of an item, are checked too', async () => {
  const { peer } = await linked({ items: { echo: (args) => args } });
  const { items } = peer;
  expect(await items.at(new Point()).echo(new Map([['y', 2]]))).toEqual({ x: 1, y: 2 });
  const throwing = Object.defineProperty({}, 'a', { enumerable: true, get: () => JSON.parse('{') });
  const calls = [new Date(), throwing, { toBSON: () => 1 }].map((args) => items.echo(args));
  expect(await Promise.all([...calls, items.at(2).echo()].map(failure))).toEqual(
    [/its class, Date/, /^SyntaxError/, /gives no record/, /items\.at\(\) takes one/].map((text) =>
      expect.stringMatching(text),
    ),
  );
  let inner: unknown;
  const calling = {
    toBSON() {
      inner = items.echo({ b: 2 });
      return 1;
    },
  };
  expect([await items.echo({ a: calling }), await inner]).toEqual([{ a: 1 }, { b: 2 }]);
});

test('a returned error is a thrown one, and any message goes out', async () => {
  const errors = [new RpcError('No'), new RpcError('half \ud83d'), new RpcError('x'.repeat(2000)), new Error('secret')];
  const methods = { now: ({ n }) => errors[n], later: async ({ n }) => errors[n] };
  const { peer, app } = await linked(methods, { server: { maxMessage: 1000 } });
  const messages = ['No', 'half \ufffd', 'The error is too large to send', 'Internal error'];
  for (const method of [peer.now, peer.later])
    for (const [n, message] of messages.entries()) expect(await failure(method({ n }))).toBe(`remote: ${message}`);
  expect(takeErrors(app)).toEqual(['secret', 'secret']);
  const guardedLink = await linked({ enter: () => 'in' }, { server: { authenticate: async () => errors[0] } });
  expect(await failure(guardedLink.peer.enter())).toBe('remote: No');
});

describe('sizes', () => {
  const MiB = 1024 * 1024;
  const lengths = (outcomes) => outcomes.map(({ value, error }) => value?.length ?? /too large/.test(error));

  test('18 MiB reach the client whole, and are not sent to a server that would close', async () => {
    const { send, expectAlive } = await fourWays();
    for (const value of ['x'.repeat(18 * MiB), new Uint8Array(18 * MiB)])
      expect(lengths(await send(value))).toEqual([true, 18 * MiB, 18 * MiB, true]);
    await expectAlive();
  });

  test.for([2000, 20 * MiB])("the client keeps to a server's limit of %i, to the byte", async (message) => {
    const { peer } = await linked({ size: ({ text }) => text.length }, { settings: { limits: { message } } });
    const room = message - encodePacket({ type: 'call', sequence: 0n, method: 'size', arguments: { text: '' } }).length;
    for (const text of ['x'.repeat(room + 1), `${'x'.repeat(room - 3)}😀`])
      expect(await failure(peer.size({ text }))).toMatch(
        `RangeError: The packet is too large: the peer takes ${message}`,
      );
    expect(await peer.size({ text: `${'x'.repeat(room - 4)}😀` })).toBe(room - 2);
  });

  test('maxMessage bounds what either side sends', async () => {
    const { send, expectAlive } = await fourWays({ server: { maxMessage: 500 }, client: { maxMessage: 500 } });
    expect(lengths(await send('x'.repeat(500)))).toEqual([true, true, true, true]);
    await expectAlive();
    await expect(linked({}, { server: { maxMessage: 0 } })).rejects.toThrow('maxMessage must be a number');
  });

  test('results that overfill the queue are refused one by one', async () => {
    const [all, bytes] = [gate(), new Uint8Array(30 * MiB)];
    const { peer } = await linked({ big: () => all, go: () => all.open(bytes) });
    const calls = Array.from({ length: 11 }, () => failure(peer.big()));
    await peer.go();
    expect(new Set(await Promise.all(calls))).toEqual(new Set(['no error', 'remote: Too much data waits to be sent']));
  });
});

test.for([
  [JSON.parse('{"__proto__":1}'), '', '', 'not allowed as a name'],
  [nested(200), '', '', '100 levels'],
  ['~~', '~~', '\xff\xff', 'not UTF-8'],
  [new Date(-1), '\xff'.repeat(8), '\x7f'.repeat(8), 'range of a Date'],
  [new bson.BSONRegExp('~', 'i'), '~\0i', '~\0g', 'option'],
])("another implementation's value %# fails its call alone", async ([value, from, to, cause]) => {
  const asked = gate();
  const callback = (link) => link.info.url.endsWith('?raw') && asked.open(failure(link.peer.get()));
  const { server } = await linked({ ok: () => 1 }, { callback });
  const client = await openSocket(server, '/rpc?raw');
  const write = (type, fields) => {
    const document = Buffer.from(bson.serialize(fields)).toString('latin1').replace(from, to);
    client.write(frame(2, Buffer.from(`${type}${document}`, 'latin1')));
  };
  const next = async () => decodePacket((await readFrame(client)).payload);
  write('\x02', { result: value, sequence: (await next()).sequence });
  expect(await asked).toMatch(new RegExp(`^TypeError: result.* cannot be received: .*${cause}`));
  write('\x01', { arguments: { value }, method: 'ok', sequence: 5n });
  expect(await next()).toEqual({ type: 'error', sequence: 5n, message: expect.stringContaining(cause) });
  write('\x01', { sequence: 6n, method: 'ok', arguments: {} });
  expect((await next()).result).toBe(1);
  client.socket.end();
});
