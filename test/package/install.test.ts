import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { ask } from '../helpers/client.js';
import { listening, picoveb } from '../helpers/command.js';
import { ROOT, run, start } from '../helpers/processes.js';
import { needs } from '../helpers/programs.js';
import { tempFolder } from '../helpers/server.js';

const SLOW = 900_000;
const QUIET = ['--prefer-offline', '--no-audit', '--no-fund'];
const SERVES = `const server = await new App().get('/', () => 'served').listen({ port: 0, host: '127.0.0.1' });
  console.log(await (await fetch(server.url)).text());
  await server.close();`;
const CONSUMER = {
  'package.json': '{}',
  'import.mjs': `import { App } from 'picoveb'; ${SERVES}`,
  'require.cjs': `const { App } = require('picoveb');
    for (const part of ['middleware', 'web', 'rpc', 'templates', 'tags', 'password', 'redis']) require('picoveb/' + part);
    (async () => { ${SERVES} })();`,
  'redis.mjs': "import { redisStore } from 'picoveb/redis'; redisStore({ url: 'redis://127.0.0.1:1' });",
};

// As from a user's shell, without the variables of the npm that runs this suite.
const SHELL = Object.fromEntries(
  Object.keys(process.env)
    .filter((name) => /^npm_(package|lifecycle|config_local_prefix)/.test(name))
    .map((name) => [name, undefined]),
);

async function succeed(cwd, command, args, env) {
  const result = await run(command, args, { cwd, env: { ...SHELL, ...env }, timeout: SLOW });
  expect(result.code, result.stdout + result.stderr).toBe(0);
  return result.stdout;
}

async function expectServes(cwd) {
  for (const file of ['import.mjs', 'require.cjs'])
    expect(await succeed(cwd, process.execPath, [file])).toBe('served\n');
}

/** Packing builds, and other tests are using this checkout's build. */
function copySources(to) {
  const left = ['.git', 'node_modules', 'build', 'dist', 'lib', 'prebuilds', 'bench', 'examples', 'test'];
  for (const name of readdirSync(ROOT).filter((one) => !left.includes(one))) {
    cpSync(join(ROOT, name), join(to, name), { recursive: true });
  }
}

let stage;
let tarball;

beforeAll(async () => {
  stage = mkdtempSync(join(tmpdir(), 'picoveb-pack-'));
  copySources(stage);
  symlinkSync(join(ROOT, 'node_modules'), join(stage, 'node_modules'));
  await succeed(stage, 'npm', ['pack']);
  tarball = join(
    stage,
    readdirSync(stage).find((name) => name.endsWith('.tgz')),
  );
}, SLOW);
afterAll(() => rmSync(stage, { recursive: true }));

test(
  'the tarball holds one binary and no tests, and publint and are-the-types-wrong find nothing',
  async () => {
    const files = execFileSync('tar', ['-tf', tarball], { encoding: 'utf8' }).split('\n');
    expect(files.filter((file) => /\.node$|^package\/(build|src|test)\/|tsbuildinfo/.test(file))).toEqual([
      expect.stringMatching(`^package/prebuilds/${process.platform}-${process.arch}/`),
    ]);
    const bin = (name) => join(ROOT, 'node_modules/.bin', name);
    expect(await succeed(stage, bin('publint'), ['--strict', tarball])).toMatch(/All good/);
    // .attw.json picks the profile for ES modules, since require() of one works on every Node that "engines" allows.
    await succeed(stage, bin('attw'), [tarball, '--no-definitely-typed']);
  },
  SLOW,
);

test(
  'it serves without scripts or a compiler, also after npm ci, and builds from source where its binary is no good',
  async () => {
    const cwd = tempFolder(CONSUMER);
    const installed = join(cwd, 'node_modules/picoveb');
    await succeed(cwd, 'npm', ['install', '--ignore-scripts', ...QUIET, tarball]);
    await expectServes(cwd);
    await succeed(cwd, 'npm', ['ci', ...QUIET], { CC: 'false', CXX: 'false' });
    await expectServes(cwd);
    expect(existsSync(join(installed, 'build'))).toBe(false);
    expect((await run(process.execPath, ['redis.mjs'], { cwd })).stderr).toMatch(
      /Install it with: npm install ioredis/,
    );

    const [binary] = readdirSync(installed, { recursive: true }).filter((file) => file.endsWith('.node'));
    writeFileSync(join(installed, binary), 'for another machine');
    expect((await run(process.execPath, ['import.mjs'], { cwd })).stderr).toMatch(
      /did not load.*\n.*npm rebuild picoveb/,
    );
    const failed = await run('npm', ['rebuild', 'picoveb'], { cwd, env: { ...SHELL, CXX: 'false' } });
    expect(failed.stderr).toMatch(/It needs a C\+\+17 compiler/);
    await succeed(cwd, 'npm', ['rebuild', 'picoveb']);
    await expectServes(cwd);
  },
  SLOW,
);

test(
  'it installs from a git URL',
  async (context) => {
    const git = needs(context, 'git');
    const repository = tempFolder();
    copySources(repository);
    const settings = ['-c', 'user.name=test', '-c', 'user.email=test@localhost', '-c', 'commit.gpgsign=false'];
    for (const args of [['init'], ['add', '.'], ['commit', '-m', 'All']])
      await succeed(repository, git, [...settings, ...args]);
    const cwd = tempFolder(CONSUMER);
    await succeed(cwd, 'npm', ['install', ...QUIET, `git+file://${repository}`]);
    await expectServes(cwd);
  },
  SLOW,
);

test(
  'a new project installs, passes its test, serves, and can make another',
  async () => {
    const cwd = join(tempFolder(), 'My Café');
    expect(await picoveb(['new', cwd])).toMatchObject({ code: 0, stdout: expect.stringContaining(`cd '${cwd}'`) });
    await succeed(cwd, 'npm', ['install', ...QUIET], { CXX: 'false' });
    expect(await succeed(cwd, 'npm', ['test'])).toMatch(/pass 2/);
    const command = join(cwd, 'node_modules/.bin/picoveb');
    for (const mode of ['dev', 'start']) {
      const server = await listening(start(command, [mode, '--port=0', '--host=127.0.0.1'], { cwd }));
      expect([(await ask(server, '/')).body, (await ask(server, '/style.css')).status]).toEqual([
        expect.stringContaining('<h1>Hello, world!</h1>'),
        200,
      ]);
      await server.stop();
    }
    // This checkout's command hands over to the project's copy.
    expect((await picoveb(['routes'], { cwd })).stdout).toMatch('/api/hello/:name');
    await succeed(cwd, command, ['new', '../second']);
    expect(await succeed(cwd, 'sh', ['-c', 'tar -tf ../second/vendor/*.tgz'])).toMatch(/prebuilds\/.*\.node/);
  },
  SLOW,
);
