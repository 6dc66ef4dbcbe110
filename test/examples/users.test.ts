import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { openPage } from '../helpers/browser.js';
import { picoveb } from '../helpers/command.js';
import { checkExample, installExample, picture, startExample } from '../helpers/examples.js';
import { startMongo } from '../helpers/mongo.js';
import { startPostgres } from '../helpers/postgres.js';
import { ROOT, run } from '../helpers/processes.js';
import { tempFolder, until } from '../helpers/server.js';
import { tsc } from '../helpers/typescript.js';

beforeAll(() => installExample('users'), 240_000);

const inSqlite = () => ({ DATABASE_URL: '', DATABASE_FILE: join(tempFolder(), 'users.sqlite') });

async function useApi(env) {
  let server = await startExample('users', env);
  const call = (path, init) => fetch(`${server.url}/users/${path}`, init);
  const add = (username) =>
    call('adduser', {
      method: 'POST',
      body: new URLSearchParams({
        username,
        email: 'a@example.com',
        fullname: "Zoë O'Hara; --",
        age: ' 27 ',
        location: '',
        gender: 'Female',
      }),
    });
  const added = await Promise.all(['one', 'two', 'three', 'TWO', '4'].map(add));
  expect(added.map(({ status }) => status).sort()).toEqual([201, 201, 201, 400, 409]);
  const user = await added[0].json();
  expect(user).toMatchObject({
    id: expect.stringMatching(/^[\da-f]{24}$/),
    fullname: "Zoë O'Hara; --",
    age: 27,
    location: null,
    gender: 'female',
  });

  expect(await server.stop()).toBe(0);
  server = await startExample('users', env);
  expect(await (await call('userlist')).json()).toContainEqual(user);
  for (const [id, status] of [
    [user.id.toUpperCase(), 204],
    [user.id, 404],
    ['7', 400],
  ]) {
    expect((await call(`deleteuser/${id}`, { method: 'DELETE' })).status).toBe(status);
  }
  expect(await (await call('userlist')).json()).toHaveLength(2);
  expect(await server.stop()).toBe(0);
}

test('the API on SQLite', () => useApi(inSqlite()), 90_000);

test('the API on a PostgreSQL pool, which is closed at shutdown', async (context) => {
  const postgres = await startPostgres(context);
  await useApi({ DATABASE_URL: postgres.url });
  const count = (pattern) => postgres.output.match(pattern)?.length ?? 0;
  await until(() => count(/disconnection:/g) === count(/connection authorized/g));
  expect(count(/connection authorized/g)).toBeGreaterThanOrEqual(2);
  // What the server logs of a client that leaves without a goodbye.
  expect(postgres.output).not.toMatch(/unexpected EOF|Connection reset/);
}, 120_000);

test('a table without the column for gender keeps its users', async () => {
  const env = inSqlite();
  const source = `import Sqlite from 'libsql';
    new Sqlite(process.env.DATABASE_FILE).exec(\`create table users (id text primary key, username text, email text, fullname text, age integer, location text);
      insert into users values ('1', 'ada', 'ada@example.com', 'Ada', 36, null)\`)`;
  const cwd = new URL('../../examples/users', import.meta.url);
  execFileSync(process.execPath, ['--input-type=module', '-e', source], { cwd, env: { ...process.env, ...env } });
  const server = await startExample('users', env);
  expect(await (await fetch(`${server.url}/users/userlist`)).json()).toMatchObject([{ username: 'ada', gender: null }]);
}, 90_000);

test('the API on MongoDB, where no value becomes an operator', async (context) => {
  const { url: DATABASE_URL, db } = await startMongo(context);
  await useApi({ DATABASE_URL });

  const users = db.collection('userlist');
  const valid = { username: 'byhand', email: 'b@example.com', fullname: 'By Hand' };
  const { insertedId } = await users.insertOne({ ...valid, note: 'not for clients' });
  const server = await startExample('users', { DATABASE_URL });
  const call = (path, init) => fetch(`${server.url}/users/${path}`, init);
  expect(await (await call('userlist')).json()).toContainEqual({
    ...valid,
    id: insertedId.toHexString(),
    age: null,
    location: null,
    gender: null,
  });

  const before = await users.find().toArray();
  const post = (body) =>
    call('adduser', { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) });
  const fresh = { ...valid, username: 'fresh' };
  for (const name of [...Object.keys(valid), 'age', 'location', 'gender']) {
    expect((await post({ ...fresh, [name]: { $ne: null } })).status, name).toBe(400);
  }
  const form = new URLSearchParams({ 'username[$ne]': '', email: valid.email, fullname: valid.fullname });
  expect((await call('adduser', { method: 'POST', body: form })).status).toBe(400);
  for (const id of [encodeURIComponent('{"$ne":null}'), 'x?id[$ne]=']) {
    expect((await call(`deleteuser/${id}`, { method: 'DELETE' })).status).toBe(400);
  }
  expect(await users.find().toArray()).toEqual(before);

  const text = { fullname: '$username', location: '{"$gt":""}' };
  expect((await post({ ...fresh, ...text, _id: 'mine', $set: { age: 1 } })).status).toBe(201);
  expect(await users.findOne({ username: 'fresh' })).toEqual({
    ...fresh,
    ...text,
    _id: expect.any(insertedId.constructor),
    age: null,
    gender: null,
  });
}, 120_000);

test('the page lists, adds and deletes, and links to the OpenAPI page', async (context) => {
  const page = await openPage(context);
  await page.goto((await startExample('users', inSqlite())).url);
  async function add(values) {
    for (const [name, value] of Object.entries(values)) await page.fill(`[name=${name}]`, value);
    await page.click('form button');
  }
  for (const [index, username] of ['first', 'second'].entries()) {
    await add({
      username,
      email: `${username}@example.com`,
      fullname: `The <i>${username}</i> user`,
      age: '30',
      location: 'Oslo',
    });
    await page.locator('tbody tr').nth(index).waitFor();
  }
  await add({ username: 'third', email: 'nowhere', fullname: 'Third' });
  await page.locator('#problem', { hasText: 'e-mail address' }).waitFor();
  await picture(page, 'users');
  await page.click('tbody button');
  await page.locator('tbody tr').nth(1).waitFor({ state: 'detached' });
  expect(await page.locator('td').allTextContents()).toEqual([
    'second',
    'second@example.com',
    'The <i>second</i> user',
    '30',
    'Oslo',
    '',
    'Delete',
  ]);
  await page.click('text=API reference');
  await page.getByText('Delete a user').waitFor();
  await picture(page, 'users-docs');
}, 90_000);

test('its types are right', async () => expect(await checkExample('users')).toBe(''), 120_000);

test('a TypeScript client that is generated from "picoveb openapi" checks, and calls it', async () => {
  const { stdout } = await picoveb(['openapi', 'examples/users'], { cwd: ROOT, env: inSqlite() });
  const server = await startExample('users', inSqlite());
  expect(JSON.parse(stdout)).toEqual(await (await fetch(`${server.url}/openapi.json`)).json());
  const cwd = tempFolder({ 'package.json': '{"type":"module"}', 'openapi.json': stdout });
  writeFileSync(
    join(cwd, 'client.ts'),
    `import createClient from '${join(ROOT, 'node_modules/openapi-fetch/dist/index.mjs')}';
    import type { paths } from './api.js';
    const client = createClient<paths>({ baseUrl: '${server.url}' });
    const added = await client.POST('/users/adduser', { body: { username: 'ada', email: 'ada@example.com', fullname: 'Ada', age: 36 } });
    // @ts-expect-error: the address is missing
    const refused = await client.POST('/users/adduser', { body: { username: 'bob', fullname: 'Bob' } });
    const age: number | null | undefined = (await client.GET('/users/userlist')).data?.[0].age;
    const gone = await client.DELETE('/users/deleteuser/{id}', { params: { path: { id: added.data?.id ?? '' } } });
    console.log(age, refused.error?.errors?.[0].field, gone.response.status);`,
  );
  const generator = join(ROOT, 'node_modules/.bin/openapi-typescript');
  expect(await run(generator, ['openapi.json', '-o', 'api.d.ts'], { cwd })).toMatchObject({ code: 0 });
  expect(await tsc(['--strict', '--skipLibCheck', '--module', 'nodenext', 'client.ts'], cwd)).toMatchObject({
    code: 0,
  });
  expect((await run(process.execPath, ['client.js'], { cwd })).stdout).toBe('36 email 204\n');
}, 120_000);
