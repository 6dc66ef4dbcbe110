import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { ask } from '../helpers/client.js';
import { listening, picoveb } from '../helpers/command.js';
import { accepts, freePort, ROOT, run, start } from '../helpers/processes.js';
import { needs } from '../helpers/programs.js';
import { tempFolder, until } from '../helpers/server.js';
import { attempt, copySources, SLOW, stageIn, succeed, withZig } from './staging.js';

const QUIET = ['--prefer-offline', '--no-audit', '--no-fund'];
const NO_COMPILER = { CC: 'false', CXX: 'false' };
// A cookie, since its parser is loaded at the first use.
const SERVES = `const app = new App().get('/', (ctx) => ctx.cookie('says'));
  const server = await app.listen({ port: 0, host: '127.0.0.1' });
  const answer = await fetch(server.url, { headers: { cookie: 'says=served' } });
  console.log(await answer.text(), server.stats().io === 'node' ? 'portable' : 'native');
  await server.close();`;
const CONSUMER = {
  'package.json': '{}',
  'import.mjs': `import { App } from 'picoveb'; ${SERVES}`,
  'require.cjs': `const { App } = require('picoveb');
    for (const part of ['middleware', 'web', 'rpc', 'templates', 'tags', 'password', 'redis']) require('picoveb/' + part);
    (async () => { ${SERVES} })();`,
  'app.ts': `import { version } from 'esbuild'; import { App } from 'picoveb';
    export default new App().get('/typed', (): string => version);`,
  'redis.mjs': "import { redisStore } from 'picoveb/redis'; redisStore({ url: 'redis://127.0.0.1:1' });",
};

async function expectServes(cwd, engine = 'native') {
  for (const file of ['import.mjs', 'require.cjs'])
    expect(await succeed(cwd, process.execPath, [file])).toBe(`served ${engine}\n`);
}

const AUTHOR = Object.fromEntries(
  ['AUTHOR', 'COMMITTER'].flatMap((who) => [
    [`GIT_${who}_NAME`, 'test'],
    [`GIT_${who}_EMAIL`, 'test@localhost'],
  ]),
);

/** Its default branch has the sources, and "release" the tarball's files. */
async function repositoryUrl(context, served = false) {
  const git = needs(context, 'git');
  const folder = join(stage, 'build/picoveb.git');
  if (!existsSync(folder)) {
    copySources(folder);
    for (const args of [['init'], ['add', '.'], ['commit', '--no-gpg-sign', '-m', 'All']])
      await succeed(folder, git, args, AUTHOR);
    await succeed(folder, process.execPath, ['scripts/release-branch.js', tarball], AUTHOR);
    expect(await succeed(folder, git, ['status', '--porcelain'])).toBe('');
  }
  if (!served) return `git+${pathToFileURL(folder)}`;
  const port = await freePort();
  const daemon = join((await succeed(folder, git, ['--exec-path'])).trim(), 'git-daemon');
  start(daemon, ['--listen=127.0.0.1', `--port=${port}`, '--export-all', `--base-path=${join(folder, '..')}`]);
  await until(() => accepts(port));
  return `git://127.0.0.1:${port}/picoveb.git`;
}

let stage;
let tarball;
let noZig;

beforeAll(async () => {
  stage = stageIn(mkdtempSync(join(tmpdir(), 'picoveb-pack-')));
  noZig = withZig(join(stage, 'build'));
  await succeed(stage, 'npm', ['pack'], noZig);
  tarball = join(
    stage,
    readdirSync(stage).find((name) => name.endsWith('.tgz')),
  );
}, SLOW);
afterAll(() => rmSync(stage, { recursive: true }));

test(
  'without zig the tarball holds one binary and no tests, and publint and are-the-types-wrong find nothing',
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
  'it serves without a compiler, also after npm ci, and compiles on request where its binary is no good',
  async () => {
    const cwd = tempFolder(CONSUMER);
    const installed = join(cwd, 'node_modules/picoveb');
    await succeed(cwd, 'npm', ['install', ...QUIET, tarball], NO_COMPILER);
    await succeed(cwd, 'npm', ['ci', ...QUIET], NO_COMPILER);
    await expectServes(cwd);
    expect((await run(process.execPath, ['redis.mjs'], { cwd })).stderr).toMatch(
      /Install it with: npm install ioredis/,
    );

    const [binary] = readdirSync(installed, { recursive: true }).filter((file) => file.endsWith('.node'));
    writeFileSync(join(installed, binary), 'for another machine');
    expect((await attempt(cwd, process.execPath, ['import.mjs'])).stderr).toMatch(/did not load.*npx picoveb addon/s);
    await expectServes(cwd, 'portable');
    const failed = await attempt(cwd, 'npx', ['--no', 'picoveb', 'addon'], NO_COMPILER);
    expect([failed.code, failed.stderr]).toEqual([1, expect.stringContaining('It needs a C++17 compiler')]);
    await succeed(cwd, 'npx', ['--no', 'picoveb', 'addon']);
    await expectServes(cwd);

    rmSync(join(cwd, 'node_modules/@esbuild'), { recursive: true });
    expect((await attempt(cwd, 'npx', ['--no', 'picoveb', 'routes'])).stderr).toMatch(/npm install @esbuild\/\S+@\d/);
  },
  SLOW,
);

/** `off` are the variables that switch install scripts off. Yarn 4 (`berry`) starts Node itself, and takes no git+file URL. */
const MANAGERS = [
  { name: 'npm', add: ['install', ...QUIET], exec: ['exec', '--no', '--'], off: { npm_config_ignore_scripts: 'true' } },
  { name: 'pnpm', version: 'pnpm@10', off: { npm_config_ignore_scripts: 'true' } },
  { name: 'pnpm', version: 'pnpm@12', off: { pnpm_config_ignore_scripts: 'true' } },
  { name: 'yarn', version: 'yarn@1', exec: ['--silent', 'run'], off: { YARN_IGNORE_SCRIPTS: 'true' } },
  {
    name: 'yarn',
    version: '@yarnpkg/cli-dist@4',
    exec: ['run'],
    berry: true,
    off: { YARN_ENABLE_SCRIPTS: 'false' },
  },
];

describe.for(MANAGERS)('$name $version', ({ name, version, add = ['add'], exec = ['exec'], berry, off }) => {
  let command = name;
  beforeAll(async () => {
    if (!version) return;
    const prefix = join(stage, 'build', encodeURIComponent(version));
    await succeed(stage, 'npm', ['install', ...QUIET, '--prefix', prefix, version]);
    command = join(prefix, 'node_modules/.bin', name);
  }, SLOW);

  const rows = ['the tarball', 'the release branch'].flatMap((from) => [
    [from, 'on'],
    [from, 'off'],
  ]);
  test.for(rows)('installs from %s with scripts %s', { timeout: SLOW }, async ([from, scripts], context) => {
    const cwd = tempFolder({
      ...CONSUMER,
      ...(berry && { '.yarnrc.yml': 'approvedGitRepositories: ["git://127.0.0.1:*/**"]' }),
    });
    const source = from === 'the tarball' ? `file:${tarball}` : `${await repositoryUrl(context, berry)}#release`;
    // Yarn 1 knows a tarball in its cache by its name alone.
    const env = {
      ...NO_COMPILER,
      YARN_CACHE_FOLDER: join(stage, 'build/cache', version ?? ''),
      ...(scripts === 'off' && off),
    };
    await succeed(cwd, command, [...add, `picoveb@${source}`], env);
    if (berry) expect(await succeed(cwd, command, ['node', 'import.mjs'], env)).toBe('served native\n');
    else await expectServes(cwd);
    expect(await succeed(cwd, command, [...exec, 'picoveb', 'routes'], env)).toMatch('/typed');
  });
});

test.for([
  ['a compiler', {}, 'native'],
  ['no compiler', NO_COMPILER, 'portable'],
])('it installs from the git URL of its sources, with %s', { timeout: SLOW }, async ([, env, engine], context) => {
  const cwd = tempFolder(CONSUMER);
  await succeed(cwd, 'npm', ['install', ...QUIET, await repositoryUrl(context)], { ...noZig, ...env });
  await expectServes(cwd, engine);
});

test.for(['esm', 'cjs'])('a bundle as %s finds the addon, or says how to', { timeout: SLOW }, async (format) => {
  const cwd = tempFolder({ ...CONSUMER, 'main.js': `import { App } from 'picoveb'; (async () => { ${SERVES} })();` });
  await succeed(cwd, 'npm', ['install', ...QUIET, tarball]);
  const [name, away] = [format === 'esm' ? 'main.mjs' : 'main.cjs', tempFolder()];
  const [near, far] = [join(cwd, 'out', name), join(away, name)];
  for (const outfile of [near, far]) {
    await build({
      entryPoints: [join(cwd, 'main.js')],
      bundle: true,
      platform: 'node',
      format,
      outfile,
      logLevel: 'error',
    });
  }
  expect(await succeed(away, process.execPath, [near])).toBe('served native\n');
  expect(await succeed(cwd, process.execPath, [far])).toBe('served native\n');

  const alone = async (env) => (await attempt(away, process.execPath, [far], env)).stderr;
  expect(await alone()).toMatch(/a bundle cannot hold it.*--external:picoveb.*PICOVEB_ADDON/);
  const PICOVEB_ADDON = join(stage, 'build/Release/picoveb.node');
  expect(await alone({ PICOVEB_ADDON })).toMatch(/loads cookie at its first use.*Install picoveb where/);
  writeFileSync(join(away, 'older.cjs'), 'exports.protocol = {};');
  expect(await alone({ PICOVEB_ADDON: join(away, 'older.cjs') })).toMatch(/another version of Picoveb/);
});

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
