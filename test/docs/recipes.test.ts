import { once } from 'node:events';
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { startCommand } from '../helpers/command.js';
import { startPostgres } from '../helpers/postgres.js';
import { ROOT, run } from '../helpers/processes.js';
import { gate, until } from '../helpers/server.js';
import { typeCheck } from '../helpers/typescript.js';
import { runTranscripts, saveFiles, sectionsOf } from './pages.js';

const SLOW = 120_000;
const recipes = sectionsOf('docs/recipes.md');

// Inside the checkout, where its packages are found.
function save(title) {
  const cwd = join(ROOT, 'build/recipes', title.replace(/\W/g, '-'));
  rmSync(cwd, { recursive: true, force: true });
  return { cwd, files: saveFiles(recipes[title], cwd) };
}

async function cook(context, title, env) {
  const { cwd } = save(title);
  writeFileSync(join(cwd, 'README.md'), '<script>Zoë</script>');
  const server = await startCommand(['start', '--host=127.0.0.1'], { cwd, env });
  const outputs = await runTranscripts(context, recipes[title], server, cwd);
  const get = (path) => fetch(server.url + path);
  const post = (path, fields, init) =>
    fetch(server.url + path, { method: 'POST', body: new URLSearchParams(fields), ...init });
  return { cwd, server, outputs, get, post };
}

test('every recipe compiles', { timeout: SLOW }, async () => {
  const files = Object.keys(recipes).flatMap((title) => save(title).files);
  expect([files.length, await typeCheck(...files)]).toEqual([6, '']);
});

test('testing an app', { timeout: SLOW }, async () => {
  const { cwd } = save('Testing an app');
  const result = await run(process.execPath, ['--import', 'tsx', '--test', 'test/app.test.ts'], { cwd });
  expect(result).toMatchObject({ code: 0, stdout: expect.stringContaining('pass 3') });
});

test('a database pool', { timeout: SLOW }, async (context) => {
  const database = await startPostgres(context);
  const { server, get, post } = await cook(context, 'A database pool', { DATABASE_URL: database.url });
  const refused = [await post('/notes', { text: '\0' }), await get('/notes/one'), await get('/notes/9999999999')];
  expect(refused.map(({ status }) => status)).toEqual([400, 400, 400]);

  const admin = new pg.Client(database.url);
  await admin.connect();
  await admin.query(
    "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()",
  );
  await admin.end();
  await server.says(/Lost a database connection/);
  expect((await get('/notes/1')).status).toBe(200);

  expect(await server.stop()).toBe(0);
  await database.stop('SIGINT');
  // What PostgreSQL logs of a client that goes without a goodbye.
  expect(database.output).not.toMatch(/unexpected EOF|reset by peer/);
});

test('logins', { timeout: SLOW }, async (context) => {
  const { server, get, post } = await cook(context, 'Logins', { SECRET: 'a secret that is only for this test' });
  const status = async (path, name, password, origin = server.url) =>
    (await post(path, { name, password }, { headers: { origin } })).status;
  expect([
    (await get('/account/below')).status,
    await status('/signup', 'ADA', 'another horse'),
    await status('/login', 'ada', 'another horse'),
    await status('/login', 'eve', 'correct horse'),
    await status('/login', 'ada', 'correct horse', 'https://elsewhere.example'),
  ]).toEqual([401, 409, 401, 401, 403]);
  for (let i = 0; i < 5; i++) expect(await status('/login', 'ada', 'short')).toBe(400);
  expect(await status('/login', 'ada', 'correct horse')).toBe(429);
});

test('uploads', { timeout: SLOW }, async (context) => {
  const { cwd, server, outputs, get, post } = await cook(context, 'Uploads');
  const [{ id }] = JSON.parse(outputs[0]);
  const stored = () => readdirSync(join(cwd, 'uploads'));
  const download = await get(`/files/${id}`);
  expect(download.headers.get('content-disposition')).toMatch(/^attachment/);
  expect(await download.text()).toBe('<script>Zoë</script>');
  expect((await get('/files/..%2FREADME.md')).status).toBe(404);

  const body = new FormData();
  body.append('note', 'no file');
  expect((await post('/files', {}, { body })).status).toBe(400);
  for (let i = 0; i < 11; i++) body.append('file', new Blob(['text']), 'a.txt');
  expect([(await post('/files', {}, { body })).status, stored()]).toEqual([413, [id]]);

  function begin(length) {
    const headers = { 'content-type': 'multipart/form-data; boundary=b', 'content-length': length };
    const upload = request(`${server.url}/files`, { method: 'POST', headers }).on('error', () => {});
    upload.write(`--b\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n${'x'.repeat(1000)}`);
    return upload;
  }
  const [tooLarge] = await once(begin(100 * 2 ** 20 + 1), 'response');
  expect(tooLarge.resume().statusCode).toBe(413);
  const broken = begin(100 * 2 ** 20);
  await until(() => stored().length === 2);
  broken.destroy();
  await until(() => stored().length === 1);
  expect(stored()).toEqual([id]);
});

test("streaming an LLM's answer", { timeout: SLOW }, async (context) => {
  const left = gate();
  const chunk = (delta) => `data: ${JSON.stringify({ choices: [{ delta }] })}\n\n`;
  let answering;
  const model = createServer(async (req, res) => {
    const [{ content }] = (await json(req)).messages;
    if (content === 'Refuse') return res.writeHead(401).end('Wrong key');
    res.writeHead(200, { 'content-type': 'text/event-stream' });
    res.write(chunk({ role: 'assistant' }) + chunk({ content: 'Hello' }));
    if (content === 'Say hello') res.end(`${chunk({ content: ' there!' })}data: [DONE]\n\n`);
    if (content === 'Wait') res.on('close', left.open);
    answering = res;
  }).listen(0, '127.0.0.1');
  onTestFinished(() => model.close().closeAllConnections());
  await once(model, 'listening');
  const env = { OPENAI_BASE_URL: `http://127.0.0.1:${model.address().port}`, OPENAI_API_KEY: 'key', MODEL: 'model' };
  const { server, post } = await cook(context, "Streaming an LLM's answer", env);

  async function firstPiece(question) {
    const reader = (await post('/ask', { question })).body.pipeThrough(new TextDecoderStream()).getReader();
    expect((await reader.read()).value).toBe('data: {"text":"Hello"}\n\n');
    return reader;
  }
  await (await firstPiece('Wait')).cancel();
  await left;

  const cut = await firstPiece('Break');
  answering.destroy();
  await expect(cut.read()).rejects.toThrow('terminated');

  const refused = await post('/ask', { question: 'Refuse' });
  expect([refused.status, await refused.text()]).toEqual([500, expect.not.stringContaining('Wrong key')]);
  await server.says(/Wrong key/);
});
