// Calls each library that the addon takes from Node, and prints the I/O path. It needs only an installed Picoveb and
// openssl, so that it runs where the suite cannot: in an emulator, on an old system, or from a tarball.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:http2';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { App } from 'picoveb';

const { WebSocket } = createRequire(import.meta.resolve('picoveb'))('undici');
const LONG = 'Grüße, 世界! '.repeat(40_000);
const folder = mkdtempSync(join(tmpdir(), 'picoveb-'));
process.on('exit', () => rmSync(folder, { recursive: true }));
writeFileSync(join(folder, 'long.txt'), LONG);
const signing = 'req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=localhost -keyout key.pem -out cert.pem';
execFileSync('openssl', signing.split(' '), { cwd: folder, stdio: 'pipe' });
const [key, cert] = ['key.pem', 'cert.pem'].map((name) => readFileSync(join(folder, name)));

const app = new App().static('/long', join(folder, 'long.txt'));
app.get('/users/:id', (ctx) => ({ id: ctx.params.id })).post('/echo', (ctx) => ctx.req.text());
app.get('/events', (ctx) => ctx.sse([{ data: 'one' }, { data: 'two' }]));
app.get('/socket', (ctx) => ctx.websocket({ message: (socket, data) => socket.send(data) }, { compress: true }));
const plain = await app.listen({ port: 0, host: '127.0.0.1' });
const secure = await app.listen({ port: 0, host: '127.0.0.1', tls: { key, cert }, http2: true });

const body = async (path, init) => (await fetch(plain.url + path, init)).text();
const ids = Array.from({ length: 50 }, (_, id) => `${id}`);
assert.deepEqual(
  await Promise.all(ids.map((id) => body(`/users/${id}`))),
  ids.map((id) => JSON.stringify({ id })),
);
assert.equal(await body('/echo', { method: 'POST', body: LONG }), LONG);
assert.equal(await body('/long'), LONG);
assert.match(await body('/events'), /data: one\n\n.*data: two\n\n/s);

const socket = new WebSocket(`ws://127.0.0.1:${plain.port}/socket`);
await once(socket, 'open');
socket.send(LONG);
assert.deepEqual([(await once(socket, 'message'))[0].data, /deflate/.test(socket.extensions)], [LONG, true]);
socket.close();

const session = connect(secure.url, { ca: cert, servername: 'localhost' });
assert.equal(await text(session.request({ ':path': '/long' })), LONG);
session.close();

console.log(plain.stats().io);
await Promise.all([plain.close(), secure.close()]);
