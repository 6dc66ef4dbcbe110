import { describe, expect, test } from 'vitest';
import { Hub } from '../../src/index.js';
import { until } from '../helpers/server.js';
import { SINK_KINDS, STORAGES, sinkServer, startHub } from '../helpers/sinks.js';

describe.for(STORAGES)('%s', (storage) => {
  async function room(context, lines = [], options = {}) {
    const hub = await startHub(context, storage, options);
    const ids = await Promise.all(lines.map((data) => hub.publish(data[0], { data })));
    const { open } = await sinkServer();
    async function enter(kind, topics, more, id) {
      const client = await open(kind, id);
      return Object.assign(client, { leave: hub.subscribe(topics, client.sink, more) });
    }
    return { hub, ids, open, enter };
  }

  test('except leaves out one sink of any kind, and no other', async (context) => {
    const { hub, enter } = await room(context);
    const members = [];
    for (const kind of [...SINK_KINDS, ...SINK_KINDS]) members.push(await enter(kind, 'a'));
    for (const member of members) await member.upTo('position');
    const lines = members.map((_, index) => `from ${index}`);
    await Promise.all(members.map(({ sink }, index) => hub.publish('a', { data: lines[index] }, { except: sink })));
    await hub.publish('a', { data: 'end' }, { except: null });
    for (const [index, member] of members.entries()) {
      expect(await member.upTo('end')).toEqual([...lines.toSpliced(index, 1), 'end']);
    }
  });

  test('except holds in a replay, and for a sink that subscribes later', async (context) => {
    const { hub, ids, open } = await room(context, ['a1']);
    const client = await open('sse', ids[0]);
    await hub.publish('a', { data: 'own' }, { except: client.sink });
    await hub.publish('a', { data: 'end' });
    hub.subscribe('a', client.sink);
    expect(await client.upTo('end')).toEqual(['end']);
  });

  test('nothing falls between position() and a subscription, even in an empty log', async (context) => {
    const { hub, enter } = await room(context);
    for (const data of ['first', 'second']) {
      const after = await hub.position();
      const id = await hub.publish('a', { data });
      expect(await hub.position()).toBe(id);
      expect(await (await enter('websocket', 'a', { after })).upTo(data)).toEqual([data]);
    }
  });

  const LINES = ['a1', 'b1', 'a2', 'c1', 'a3', 'c2'];

  test.for([
    ['a', 2, {}, ['a2', 'a3']],
    [['a', 'b'], 3, {}, ['b1', 'a2', 'a3']],
    ['a', Number.POSITIVE_INFINITY, {}, ['a1', 'a2', 'a3']],
    ['a', 3, { replay: 4 }, ['a2', 'a3']],
    ['d', 3, {}, []],
  ])('a newcomer to %j with last: %d and %j gets %j', async ([topics, last, options, expected], context) => {
    const { ids, enter } = await room(context, LINES, options);
    // On Redis, "now" is as far as this process has read.
    await (await enter('sse', 'c', { after: ids.at(-2) })).upTo('c2');
    const client = await enter('sse', topics, { last });
    expect([await client.upTo('position'), client.id]).toEqual([[...expected, 'position'], ids.at(-1)]);
  });

  test('the last events are found behind many others, and meet those that are published meanwhile', async (context) => {
    const { hub, open } = await room(context, ['a1', 'a2', ...Array(600).fill('b'), 'a3']);
    const client = await open('websocket');
    hub.subscribe('a', client.sink, { last: 3 });
    await hub.publish('a', { data: 'a4' });
    expect((await client.upTo('a4')).filter((name) => name !== 'position')).toEqual(['a1', 'a2', 'a3', 'a4']);
  });

  test('a client that returns gets what it missed, in place of the last events', async (context) => {
    const { ids, enter } = await room(context, LINES);
    expect(await (await enter('sse', 'a', { last: 1 }, ids[0])).upTo('a3')).toEqual(['a2', 'a3']);
    expect(await (await enter('sse', 'a', { last: 3 }, ids[2])).upTo('a3')).toEqual(['a3']);
  });

  test("a second room's last events do not take the client's id back", async (context) => {
    const { hub, ids, enter } = await room(context, LINES);
    const client = await enter('websocket', 'c', { last: 1 });
    await client.upTo('position');
    hub.subscribe('a', client.sink, { last: 2 });
    expect([await client.next(), await client.next()]).toMatchObject([
      { data: 'a2', id: ids.at(-1) },
      { data: 'a3', id: ids.at(-1) },
    ]);
  });

  test('count() has each sink once, from its subscription to its end', async (context) => {
    const { hub, ids, enter } = await room(context, LINES);
    const [one, two] = [await enter('sse', ['a', 'b']), await enter('websocket', 'a', { after: ids[0] })];
    const again = hub.subscribe('a', one.sink);
    const counts = () => ['a', 'b', 'c'].map((topic) => hub.count(topic));
    expect(counts()).toEqual([2, 1, 0]);
    one.leave();
    expect(counts()).toEqual([2, 0, 0]);
    again();
    two.sink.close();
    await until(() => hub.count('a') === 0);
  });
});

test.for([
  ['a sink as the options', (hub, sink) => hub.publish('a', { data: 1 }, sink), /\{ except: sink \}/],
  ['a list as except', (hub, sink) => hub.publish('a', { data: 1 }, { except: [sink] }), /must be an SSE stream/],
  ['a misspelt option', (hub, sink) => hub.publish('a', { data: 1 }, { exclude: sink }), /exclude/],
  ['except inside the message', (hub, except) => hub.publish('a', { data: 1, except }), /third argument/],
  ['a position that is not awaited', (hub, sink) => hub.subscribe('a', sink, { after: hub.position() }), /await/],
  ['the backend of resumable streams', () => new Hub({ backend: { openStreams() {} } }), /no backend for a Hub/],
  ['a negative last', (hub, sink) => hub.subscribe('a', sink, { last: -1 }), /last must be a number/],
  ['text as last', (hub, sink) => hub.subscribe('a', sink, { last: '5' }), /last must be a number/],
  ['a count of no topic', (hub) => hub.count(), /must be a string/],
  ['the position of a closed hub', (hub) => hub.close().then(() => hub.position()), /closed/],
])('%s is refused', async ([, call, message]) => {
  const { sink } = await (await sinkServer()).open('sse');
  await expect(async () => call(new Hub(), sink)).rejects.toThrow(message);
});

test.for([['an-id'], [{ lastEventId: 'an-id' }]])(
  '%o as the options of subscribe() gets one warning',
  async ([options]) => {
    const { sink } = await (await sinkServer()).open('sse');
    const hub = new Hub();
    for (const topic of ['a', 'b']) hub.subscribe(topic, sink, options);
    expect(sink.exchange.scope.logger.lines).toMatchObject([
      { level: 'warn', message: expect.stringContaining('{ after') },
    ]);
  },
);
