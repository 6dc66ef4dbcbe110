import { readFileSync } from 'node:fs';
import { connect } from 'node:http2';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { certificates } from '../helpers/certificates.js';
import { ask } from '../helpers/client.js';
import { picoveb, project, startCommand } from '../helpers/command.js';
import { built, freePort, run } from '../helpers/processes.js';
import { tempFolder, until } from '../helpers/server.js';

const SHOP = {
  'src/app.ts': `import { App, type Context } from 'picoveb';
    import { route } from 'picoveb/web';
    import { Size } from './size.js';
    import { pause } from './time';
    class Shop { @route getItemList(_ctx: Context) { return { size: Size.Large }; } }
    const app = new App().register(new Shop(), { prefix: '/shop' }).mount('/admin', new App().static('/files', 'src'));
    app.post('/slow/:id', async function slow() { console.log('working'); await pause(300); return 'done'; });
    app.get('/pid', () => process.pid).get('/boom', () => { throw new Error('secret'); });
    await pause(1);
    setInterval(() => {}, 1000);
    export default app;`,
  'src/size.ts': 'export enum Size { Small, Large }',
  'src/time/index.ts': "export { setTimeout as pause } from 'node:timers/promises';",
};

test('help lists every command, and each has its own', async () => {
  const { code, stdout } = await picoveb(['--help']);
  const names = [...stdout.matchAll(/^ {2}(\w+)/gm)].map(([, name]) => name);
  expect([code, names]).toEqual([0, ['new', 'dev', 'start', 'routes', 'openapi', 'serve', 'render', 'repl', 'addon']]);
  expect((await picoveb(['start', '-h'])).stdout).toMatch(/^Usage: picoveb start \[ENTRY\][\s\S]*--workers N/);
  expect((await picoveb(['--version'])).stdout).toMatch(/^\d+\.\d+\.\d+\n$/);
});

const FAULTY = {
  'none.mjs': 'export const app = 1;',
  'class.ts': "import { App } from 'picoveb'; export default class Shop extends App {}",
  'throws.ts': "type Unused = 1;\n\nthrow new Error('no database');",
  'syntax.ts': '\nlet x: = 1;',
  'syntax.mjs': '\nlet = = 1;',
  'twice.ts': "import { App } from 'picoveb';\nexport default new App().get('/', () => 1).get('/', () => 2);",
  'bad.j2': '{% if %}',
  'ok.j2': 'ok',
  'list.json': '[]',
};

function expectFailure(result, [line, code, message]) {
  expect.soft(result, line).toEqual({ code, stdout: '', stderr: expect.stringMatching(message) });
  expect.soft(result.stderr, line).not.toMatch(/^\s+at /m);
}

test.for([
  ['frob', 2, /no command "frob"/],
  ['openapi none.mjs', 1, /must export an App/],
  ['routes class.ts', 1, /export default new Shop\(\)/],
  ['start throws.ts', 1, /no database\n {2}throws.ts:3 \| throw new Error/],
  ['start syntax.ts', 1, /Unexpected "="\n {2}syntax.ts:2 \| let x: = 1;/],
  ['start syntax.mjs', 1, /syntax.mjs:2 \| let = = 1;/],
  ['start twice.ts', 1, /duplicate.*\n {2}twice.ts:2/],
])('"picoveb %s" fails with %i, and without a stack trace', async (row) => {
  expectFailure(await picoveb(row[0].split(' '), { cwd: project(FAULTY) }), row);
});

const MISTAKES = [
  ['constructor', 2, /no command/],
  ['serve', 2, /DIR is missing. See "picoveb serve --help"/],
  ['serve a b', 2, /Unexpected argument "b"/],
  ['start --prot 1', 2, /no option --prot/],
  ['start --port', 2, /--port needs a value/],
  ['start --port 80a', 2, /--port must be a whole number from 0 to 65535, not "80a"/],
  ['start --workers 0', 2, /--workers must be/],
  ['start --cert a.pem', 2, /--cert and --key go together/],
  ['start --inspect=localhost:high', 2, /port of --inspect must be a whole number/],
  ['start --inspect=::1:9229', 2, /port of --inspect/],
  ['serve . --http2=yes', 2, /--http2 takes no value/],
  ['dev class.ts --watch gone', 1, /no file or folder gone to watch/],
  ['start', 1, /no src\/app.ts or its like/],
  ['dev gone.ts', 1, /no file gone.ts/],
  ['serve gone', 1, /no folder gone/],
  ['routes none.mjs', 1, /none.mjs must export an App as its default/],
  ['render gone.dt', 1, /Cannot read gone.dt: there is no such file/],
  ['render bad.j2', 1, /bad.j2:1:/],
  ['render ok.j2 --data bad.j2', 1, /bad.j2 is not JSON/],
  ['render ok.j2 --data list.json', 1, /must hold a JSON object/],
  ['render ok.j2 --dialect pug', 1, /no dialect "pug"/],
  ['new .', 1, /not an empty folder/],
];

// These leave nothing behind in their process, so one takes them in turn.
test('a mistake in the command line or its files fails with its code, and without a stack trace', async () => {
  const runner = `import { writeSync } from 'node:fs';
    import { main } from '${built('cli/main.js')}';
    for (const line of process.argv.slice(2)) {
      const result = { code: 0, stdout: '', stderr: '' };
      for (const name of ['stdout', 'stderr']) process[name].write = (text, done) => { result[name] += text; done?.(); };
      process.exit = (code) => { result.code = code; };
      await main(line.split(' '));
      process.stdout.removeAllListeners('error');
      writeSync(1, JSON.stringify(result) + '\\n');
    }`;
  const cwd = project({ ...FAULTY, 'runner.mjs': runner });
  const { stdout } = await run(process.execPath, ['runner.mjs', ...MISTAKES.map(([line]) => line)], { cwd });
  const results = stdout.split('\n');
  for (const [index, row] of MISTAKES.entries()) expectFailure(JSON.parse(results[index]), row);
});

test('routes prints the table of a TypeScript app, and ends', async () => {
  const { code, stdout } = await picoveb(['routes'], { cwd: project(SHOP) });
  expect([code, ...stdout.trimEnd().split('\n')]).toEqual([
    0,
    'METHOD  PATH             HANDLER',
    'GET     /admin/files     static: src',
    'GET     /boom            (anonymous)',
    'GET     /pid             (anonymous)',
    'GET     /shop/item_list  Shop.getItemList',
    'POST    /slow/:id        slow',
  ]);
});

test('openapi prints nothing but the document, however long it is, or writes it to a file', async () => {
  const cwd = project({
    'app.mjs': `import { App } from 'picoveb';
      console.log('connecting');
      setInterval(() => {}, 1000);
      const app = new App();
      for (let i = 0; i < 2000; i++) app.get(\`/items\${i}/:id\`, () => '');
      export default app;`,
  });
  const { code, stdout, stderr } = await picoveb(['openapi'], { cwd });
  expect([code, Object.keys(JSON.parse(stdout).paths).length, stderr]).toEqual([0, 2000, 'connecting\n']);
  expect(await picoveb(['openapi', '--out', 'api.json'], { cwd })).toMatchObject({ code: 0, stdout: '' });
  expect(readFileSync(join(cwd, 'api.json'), 'utf8')).toBe(stdout);
});

test('start takes PORT, hides errors, and finishes its requests on SIGTERM', async () => {
  const port = await freePort();
  const cwd = project(SHOP);
  const server = await startCommand(['start', '--host', '127.0.0.1'], { cwd, env: { PORT: `${port}` } });
  expect([server.port, (await ask(server, '/shop/item_list')).body]).toEqual([port, '{"size":1}']);
  expect((await ask(server, '/boom')).body).not.toMatch(/secret/);
  const second = await picoveb(['start', '--host=127.0.0.1', `--port=${port}`], { cwd, env: { PORT: '0' } });
  expect(second).toMatchObject({ code: 1, stderr: expect.stringMatching(`Port ${port} is in use`) });
  const slow = ask(server, 'POST /slow/1');
  await server.says(/working/);
  expect([await server.stop(), (await slow).body]).toEqual([0, 'done']);
});

test('start serves HTTPS from two workers', async (context) => {
  const cwd = project({ ...SHOP, ...certificates(context).local });
  const flags = '--workers 2 --host 127.0.0.1 --cert cert --key key'.split(' ');
  const server = await startCommand(['start', ...flags], { cwd });
  const pids = new Set();
  await until(async () => pids.add((await ask(server, '/pid')).body).size === 2);
  expect([await server.stop(), server.output]).toEqual([
    0,
    `Listening on https://127.0.0.1:${server.port} with 2 workers\n`,
  ]);
});

test.for([
  ['dev', 'https'],
  ['start', 'https'],
  ['start --workers 1', 'https'],
  ['serve public', 'https'],
  ['dev', 'http'],
  ['start', 'http'],
  ['serve public', 'http'],
])('%s --http2 speaks both versions over %s', async ([line, scheme], context) => {
  const cwd = project({
    'app.mjs': "import { App } from 'picoveb'; export default new App().static('/', 'public');",
    'public/a.txt': 'hello',
    ...(scheme === 'https' && certificates(context).local),
  });
  const flags = `${line} --http2 --host 127.0.0.1${scheme === 'https' ? ' --cert cert --key key' : ''}`;
  const server = await startCommand(flags.split(' '), { cwd });
  const client = connect(server.url, { rejectUnauthorized: false });
  const body = await text(client.request({ ':path': '/a.txt' })).finally(() => client.close());
  expect([client.alpnProtocol, body]).toEqual([scheme === 'https' ? 'h2' : 'h2c', 'hello']);
  expect((await ask(server, '/a.txt')).body).toBe('hello');
});

test('serve gives a folder on loopback, without its dot files', async () => {
  const server = await startCommand(['serve', tempFolder({ 'index.html': '<p>Hi', '.env': 'KEY=1' })]);
  expect(server.url).toMatch('127.0.0.1');
  expect([(await ask(server, '/')).body, (await ask(server, '/.env')).status]).toEqual(['<p>Hi', 404]);
  expect(await server.stop('SIGINT')).toBe(0);
});

test.for([
  ['a.dt', 'p #{name}'],
  ['a.html', '<p>@name</p>'],
  ['a.J2', '<p>{{ name }}</p>'],
  ['a.spice', '<p>{{ name }}</p>'],
  ['a.hat', '<p> name'],
])('render prints %s with data that Windows saved', async ([file, text]) => {
  const cwd = tempFolder({
    [`views/${file}`]: text,
    'data.json': Buffer.from('\ufeff{"name":\r\n"Zoë <3"}', 'utf16le'),
  });
  const { stdout, stderr } = await picoveb(['render', `views/${file}`, '--data', 'data.json'], { cwd });
  expect([stdout.trim(), stderr]).toEqual(['<p>Zoë &lt;3</p>', '']);
});

test('render reads data from a pipe, and can leave it unescaped', async () => {
  const cwd = tempFolder({ 'mail.txt': 'To: {{ to }}' });
  const args = 'render mail.txt --dialect jinja --no-escape --data -'.split(' ');
  expect((await picoveb(args, { cwd, input: '{"to":"<a@example.com>"}' })).stdout).toBe('To: <a@example.com>');
});

test('the REPL keeps one scope, reads blocks, and goes on after an error', async () => {
  const input = ['1 + 2', 'x := 4', 'def twice(n)', '  return n * 2', '', 'nothing()', 'twice(x)', '<p>', '  <b> x'];
  expect(await picoveb(['repl'], { input: input.join('\r\n') })).toEqual({
    code: 1,
    stdout: expect.stringMatching(/^3\n8\n<p>\s*<b>4\s*<\/b>\s*<\/p>\n$/),
    stderr: expect.stringMatching(/^<input>:1:\d+: .*nothing/),
  });
});
