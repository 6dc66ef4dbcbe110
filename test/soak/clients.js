// Each action opens a connection, checks every answer against its own request, and leaves in some way.
import assert from 'node:assert/strict';
import { createHash, randomBytes, randomInt, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { connect as connectTcp } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { gunzipSync } from 'node:zlib';
import { Client, request } from '../helpers/client.ts';
import { closeFrame, frame, parseEvent, readFrame, UPGRADE } from '../helpers/frames.ts';

export const FILES = { small: randomBytes(4000), large: randomBytes(1 << 20) };
const pick = (list) => list[randomInt(list.length)];

/** A request's target, headers and body, and the body of its answer. */
const EXCHANGES = [
  (mark) => [`/echo/${mark}`, {}, '', mark],
  (mark) => [`/late/${mark}`, {}, '', mark],
  (mark) => [`/text/${mark}`, { 'Accept-Encoding': 'gzip' }, '', mark.repeat(500)],
  (mark) => [`/stream/${mark}`, {}, '', mark.repeat(2000)],
  () => ['/files/small', {}, '', FILES.small],
  (_, start = randomInt(FILES.large.length)) => [
    '/files/large',
    { Range: `bytes=${start}-` },
    '',
    FILES.large.subarray(start),
  ],
  (_, body = randomBytes(randomInt(1, 200_000))) => [
    'POST /hash',
    {},
    body,
    createHash('sha1').update(body).digest('hex'),
  ],
];

function pipeline(client) {
  return Array.from({ length: randomInt(1, 6) }, () => {
    const mark = randomUUID();
    const [target, headers, body, expected] = pick(EXCHANGES)(mark);
    client.write(request(target, { ...headers, 'X-Mark': mark }, body));
    return { mark, expected };
  });
}

export const ACTIONS = {
  async http(client) {
    let count = 0;
    for (let round = randomInt(1, 8); round > 0; round--) {
      for (const { mark, expected } of pipeline(client)) {
        const { headers, bytes } = await client.response();
        assert.equal(headers['x-mark'], mark);
        assert(
          (headers['content-encoding'] ? gunzipSync(bytes) : bytes).equals(Buffer.from(expected)),
          "A body is not its request's",
        );
        count++;
      }
    }
    return count;
  },
  async abandoned(client) {
    const [{ mark }] = pipeline(client);
    assert.equal((await client.head()).headers['x-mark'], mark);
    return 1;
  },
  async sse(client, open) {
    const [topic, publisher] = [randomUUID(), await open()];
    await client.write(request(`/events/${topic}`)).head();
    await client.dechunk().through('event: position');
    await client.through('\n\n');
    for (let n = 0; n < 10; n++) {
      const { body: id } = await publisher.write(request(`POST /publish/${topic}`, {}, `${topic} ${n}`)).response();
      assert.deepEqual(parseEvent(await client.through('\n\n')), { id, data: `${topic} ${n}` });
    }
    publisher.socket.destroy();
    return 10;
  },
  async websocket(client) {
    assert.equal((await client.write(request('/ws', UPGRADE)).head()).status, 101);
    const messages = Array.from({ length: 10 }, () => randomBytes(pick([10, 1000, 70_000])));
    for (const message of messages) client.write(frame(2, message));
    for (const message of messages)
      assert((await readFrame(client)).payload.equals(message), 'An echo is not its message');
    if (randomInt(2)) assert.equal((await readFrame(client.write(closeFrame(1000)))).code, 1000);
    return 10;
  },
};

export async function act(name, [plainPort, tlsPort], ca) {
  const secure = randomInt(3) === 0;
  async function open() {
    const socket = secure ? connectTls({ port: tlsPort, host: '127.0.0.1', ca }) : connectTcp(plainPort, '127.0.0.1');
    await once(socket, secure ? 'secureConnect' : 'connect');
    return new Client(socket);
  }
  const client = await open();
  const checked = await ACTIONS[name](client, open);
  client.socket[pick(secure ? ['end', 'destroy'] : ['end', 'destroy', 'resetAndDestroy'])]();
  return checked;
}
