import { expect, test } from 'vitest';
import { closeFrame, frame, openSocket, readFrame } from '../helpers/frames.js';
import { gate, makeApp, serve, settled, takeErrors, until } from '../helpers/server.js';

async function opening(open, options = { awaitOpen: true }) {
  const [loaded, calls] = [gate(), []];
  const handlers = {
    open: (socket) => loaded.then(() => open(socket)).finally(() => calls.push('open')),
    message: (socket, data) =>
      calls.push(data.length > 9 ? data.length : `${data}`) && data === 'bye' && socket.close(),
    close: (_, code) => calls.push(code),
  };
  const app = makeApp().get('/ws', (ctx) => ctx.websocket(handlers, options));
  const server = await serve(app);
  return { app, server, calls, loaded, client: await openSocket(server) };
}

const text = (...messages) => Buffer.concat(messages.map((one) => frame(1, one)));

test('messages wait in order for open(), while pings are answered', async () => {
  const { client, calls, loaded } = await opening(() => {});
  client.write(text('a', 'b')).write(frame(9, 'ping'));
  expect([(await readFrame(client)).text, calls.length]).toEqual(['ping', 0]);
  loaded.open();
  client.write(text('c'));
  await until(() => calls.length === 4);
  expect(calls).toEqual(['open', 'a', 'b', 'c']);
});

test('without the option they do not', async () => {
  const { client, calls, loaded } = await opening(() => {}, {});
  client.write(text('a'));
  await until(() => calls.length === 1);
  loaded.open();
  expect(calls[0]).toBe('a');
});

test('a client that has closed meanwhile loses no message, and close() comes last', async () => {
  const { client, calls, loaded } = await opening(() => {});
  client.write(text('a', 'b')).write(closeFrame(4000));
  expect((await readFrame(client)).code).toBe(4000);
  loaded.open();
  await until(() => calls.length === 4);
  expect(calls).toEqual(['open', 'a', 'b', 4000]);
});

test.for([
  ['refuses', (socket) => socket.close(4001), ['open'], []],
  ['fails', () => Promise.reject(new Error('no user')), ['open'], ['no user']],
  ['passes, and a message closes', () => {}, ['open', 'a', 'bye'], []],
])('when open() %s, the rest is dropped', async ([, open, expected, errors]) => {
  const { app, client, calls, loaded } = await opening(open);
  await readFrame(client.write(text('a', 'bye', 'c')).write(frame(9)));
  loaded.open();
  const { code } = await readFrame(client);
  await client.write(closeFrame(code)).rest();
  expect([calls, takeErrors(app)]).toEqual([[...expected, code], errors]);
});

test('a flood waits in the client, and then arrives whole', async () => {
  const { server, client, calls, loaded } = await opening(() => {});
  const message = frame(2, Buffer.alloc(50_000));
  for (let i = 0; i < 600; i++) client.write(message);
  expect(await settled(() => server.stats().bufferedBytes)).toBeLessThan(1 << 20);
  loaded.open();
  await until(() => calls.length === 601);
  expect(new Set(calls)).toEqual(new Set(['open', 50_000]));
});
