import assert from 'node:assert/strict';
import * as h2 from '../helpers/http2-frames.js';
import { serverTarget } from './server-target.js';

const { block, data, fieldsOf, frame, head, reset, settings, widen } = h2;
const post = (path, ...more) => head(1, fieldsOf(`POST ${path}`, more), false);
const COOKIES = block(fieldsOf('/echo/a%20b?q=1', [['cookie', 'a=1']]), true);
const GZIP = ['accept-encoding', 'gzip'];

const CONVERSATIONS = [
  [frame('HEADERS', 1, h2.END_STREAM, COOKIES), frame('CONTINUATION', 1, h2.END_HEADERS, '\xbe\xbe')],
  [head(1, fieldsOf('/stream')), head(3, fieldsOf('/large')), reset(1), widen(3, 100_000), widen(0, 100_000)],
  [settings(3), head(1, fieldsOf('/files/mutate.js', [['range', 'bytes=1-200']])), widen(1, 7), settings(70_000)],
  [post('/json', ['content-length', '7'], ['expect', '100-continue']), data(1, '{"a"', false), data(1, ':1}')],
  [post('/pipe'), frame('DATA', 1, 8, '\x02one\0\0'), head(1, [['trailer', '1']]), h2.ping()],
  [
    post('/none'),
    data(1, 'unread', false),
    frame('PRIORITY', 3, 0, '\0\0\0\x01\x10'),
    head(5, fieldsOf('HEAD /stream')),
  ],
  [post('/events', ['last-event-id', '1']), data(1, 'prompt'), head(3, fieldsOf('/hub')), head(5, fieldsOf('/hub'))],
  [head(1, fieldsOf('/raw')), head(3, fieldsOf('/ws')), frame('GOAWAY', 0, 0, Buffer.alloc(8))],
  Array.from({ length: 6 }, (_, index) => [head(2 * index + 1, fieldsOf('/slow')), reset(index | 1)]).flat(),
  [head(1, fieldsOf('/text', [GZIP])), head(3, fieldsOf('/drip', [['accept-encoding', 'br']]))],
  [post('/answers/a'), data(1, 'prompt'), head(3, fieldsOf('/answers/a')), head(5, fieldsOf('DELETE /answers/a'))],
  [settings(40), head(1, fieldsOf('/answers/kept', [['last-event-id', '2']])), widen(1, 100)],
  ...['/express', '/fetch', '/proxy'].flatMap((prefix) => [
    [head(1, fieldsOf(`${prefix}/echo/a%20b?q=1`, [['cookie', 'a=1']])), head(3, fieldsOf(`${prefix}/drip`, [GZIP]))],
    [post(`${prefix}/json`, ['content-type', 'application/json']), data(1, '{"a"', false), data(1, ':1}')],
    [post(`${prefix}/mirror`), data(1, 'one', false), data(1, 'two', false), head(1, [['trailer', '1']])],
  ]),
];

const textOf = (...frames) => Buffer.concat(frames).toString('latin1');
const bytesOf = (text) => Buffer.from(text, 'latin1');

/** Whatever frames a client sends, the server's own are well formed, and begin with its settings. */
export function http2Target(paths) {
  return serverTarget({
    paths,
    listen: { http2: true },
    opening: textOf(h2.PREFACE, settings()),
    partings: [textOf(reset(1)), textOf(reset(3), reset(1))],
    seeds: CONVERSATIONS.map((frames) => textOf(...frames)),
    words: [
      ...[reset(1), reset(3), widen(0, 2 ** 31 - 1), widen(1, 1), settings(0), data(1, ''), data(1, 'x', false)],
      ...[head(7, fieldsOf('/hub')), head(9, fieldsOf('/large')), h2.ping(), frame('PING', 0, h2.ACK, '12345678')],
    ].map((one) => textOf(one)),
    // When nghttp2 itself ends a session, node:http2 stops reading and tells nobody.
    deafens: (reply) => h2.splitFrames(bytesOf(reply)).frames.some(({ type }) => type === 'GOAWAY'),
    judge(reply) {
      const { frames } = h2.splitFrames(bytesOf(reply));
      assert.equal(frames[0]?.type ?? 'SETTINGS', 'SETTINGS');
      for (const { type, stream } of frames) {
        assert(type && type !== 'PUSH', 'A frame of no known type');
        if (type !== 'WINDOW') assert.equal(stream === 0, ['SETTINGS', 'PING', 'GOAWAY'].includes(type));
      }
      return frames.some(({ type }) => type === 'HEADERS');
    },
  });
}
