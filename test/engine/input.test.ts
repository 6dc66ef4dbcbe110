// Whose the bytes are, and that none is lost.
import { describe, expect, test } from 'vitest';
import { Mode } from '../../src/engine/protocol.js';
import { request } from '../helpers/client.js';
import { frame } from '../helpers/frames.js';
import { sleep, until } from '../helpers/server.js';
import { bareLoop, OFFER } from './bare.js';

describe('a declared body behind an upgrade', () => {
  const INNER = request('/inner');
  const CHUNKED = { 'Transfer-Encoding': 'chunked' };

  test.for([
    ['CONNECT with a length', request('CONNECT a:443', {}, INNER)],
    ['CONNECT with a padded length', request('CONNECT a:443', { 'Content-Length': `00${INNER.length}` }, INNER)],
    ['CONNECT in chunks', request('CONNECT a:443', CHUNKED, INNER)],
    ['an offer with a length', request('POST /', OFFER, INNER)],
    ['an offer in chunks', request('POST /', { ...OFFER, ...CHUNKED }, INNER)],
    ['an offer with a tab behind its coding', request('POST /', { ...OFFER, 'Transfer-Encoding': 'chunked\t' }, INNER)],
  ])('is never a request: %s', async ([, text], context) => {
    const loop = bareLoop(context, 'tcp');
    loop.on.Request = loop.on.Refusal = (link) => link.answer();
    const { client, link } = await loop.open(text);
    client.socket.end();
    await link.hears('Closed');
    expect(link.count('Request')).toBeLessThan(2);
  });

  test('of no bytes leaves the connection in use', async (context) => {
    const loop = bareLoop(context, 'tcp');
    loop.on.Request = (link) => link.answer();
    const { link } = await loop.open(request('CONNECT a:443', { 'Content-Length': 0 }) + INNER);
    await until(() => link.count('Request') === 2);
  });

  test.for([{}, CHUNKED])('goes to the owner of a CONNECT that is taken over (%o)', async (headers, context) => {
    const loop = bareLoop(context, 'tcp');
    const { client, link } = await loop.open(request('CONNECT a:443', headers, 'early'));
    link.do('Become', Mode.Raw);
    client.socket.end(' and late');
    await link.hears('End');
    expect(`${link.input}`).toBe('early and late');
  });
});

describe.for(['unix', 'unix tls'])('a client that sends all and closes (%s)', (over) => {
  const DATA = 'x'.repeat(60_000);
  const KINDS = [
    ['a body', request('POST /', { 'Content-Length': DATA.length }), Mode.Http, DATA],
    ['a taken connection', request('/', OFFER), Mode.Raw, DATA],
    ['a WebSocket', request('/', OFFER), Mode.WebSocket, frame(2, DATA)],
  ];

  async function sendAndClose(context, head, mode, bytes) {
    const { client, link } = await bareLoop(context, over).open(head);
    if (mode !== Mode.Http) link.do('Become', mode);
    link.do('Pause').loop.native.drain();
    client.socket.write(bytes, () => client.socket.destroy());
    await link.hears('Hangup', 'Closed');
    return link;
  }

  test.for(KINDS)('loses nothing of %s that is paused, and costs no time', async ([, ...kind], context) => {
    const link = await sendAndClose(context, ...kind);
    // A loop that spins never waits at all. One that is only held up does in a later try.
    await until(async () => {
      const before = performance.eventLoopUtilization();
      await sleep(200);
      return performance.eventLoopUtilization(before).idle > 50;
    });
    await link.do('Resume').hears('End', 'Closed');
    expect([link.input.length, link.events.at(-1)]).toEqual([DATA.length, 'End']);
  });

  test.for(KINDS)('loses nothing of %s when a send fails first', async ([, ...kind], context) => {
    const link = await sendAndClose(context, ...kind);
    await link.write('too late').do('AwaitDrain').hears('Closed');
    expect([link.input.length, link.count('Drain'), link.cause]).toEqual([DATA.length, 0, 'Peer']);
  });
});
