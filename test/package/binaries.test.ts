import { appendFileSync, cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../helpers/processes.js';
import { needs, skipUnless } from '../helpers/programs.js';
import { tempFolder } from '../helpers/server.js';
import { attempt, SLOW, stageIn, succeed, withZig } from './staging.js';

const TARGETS = {
  'darwin-arm64/picoveb.node': 'aarch64-macos.11.0',
  'darwin-x64/picoveb.node': 'x86_64-macos.11.0',
  'linux-arm64/picoveb.glibc.node': 'aarch64-linux-gnu.2.28',
  'linux-x64/picoveb.glibc.node': 'x86_64-linux-gnu.2.28',
  'linux-x64/picoveb.musl.node': 'x86_64-linux-musl',
};
/** Writes its target into the file that is its last argument. */
const NAMES_TARGET = '[ "$1" = version ] && exit; for last; do :; done; printf %s "$3" > "$last"';

function needsToPack(context) {
  const headers = join(process.env.npm_config_nodedir || join(process.execPath, '../..'), 'include/node/openssl/archs');
  skipUnless(
    context,
    process.platform === 'linux' && existsSync(headers),
    "it needs Linux and an official Node's headers",
  );
}

/** Packs without a compiler, and gives the content of each binary in the tarball. */
async function packed(stage, env) {
  const [tarball, unpacked] = [(await succeed(stage, 'npm', ['pack'], { ...env, CXX: 'false' })).trim(), tempFolder()];
  await succeed(stage, 'tar', ['-xf', tarball.split('\n').at(-1), '-C', unpacked]);
  const files = readdirSync(unpacked, { recursive: true }).filter((file) => file.endsWith('.node'));
  return Object.fromEntries(
    files.map((file) => [file.replace('package/prebuilds/', ''), readFileSync(join(unpacked, file), 'utf8')]),
  );
}

test(
  'npm pack carries five binaries where there is zig, and never one of older sources',
  async (context) => {
    needsToPack(context);
    const stage = stageIn(tempFolder());
    expect(await packed(stage, withZig(stage, NAMES_TARGET))).toEqual(TARGETS);

    // A binary from this machine's compiler, which needs a newer system, does not take the place of zig's.
    cpSync(join(stage, 'LICENSE'), join(stage, 'build/Release/picoveb.node'));
    await succeed(stage, process.execPath, ['scripts/prebuild.js']);
    const own = 'linux-x64/picoveb.glibc.node';
    expect(readFileSync(join(stage, 'prebuilds', own), 'utf8')).toBe(TARGETS[own]);

    const broken = withZig(stage, '[ "$1" = version ] || { echo "no such header" >&2; exit 1; }');
    await succeed(stage, 'npm', ['run', 'build:binaries'], broken);
    cpSync(join(stage, 'prebuilds'), join(stage, 'build/kept'), { recursive: true });
    appendFileSync(join(stage, 'native/protocol.h'), '\n');
    expect(await attempt(stage, 'npm', ['pack'], broken)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('no such header'),
    });

    cpSync(join(stage, 'build/kept'), join(stage, 'prebuilds'), { recursive: true });
    expect(await packed(stage, withZig(stage))).toEqual({});
  },
  SLOW,
);

test.for([
  [[], /needs zig on the path/],
  [['linux-x86'], /no platform "linux-x86".*linux-x64/],
])('scripts/binaries.js %s without zig says what is wrong', async ([args, message], context) => {
  needsToPack(context);
  const { code, stderr } = await attempt(
    ROOT,
    process.execPath,
    ['scripts/binaries.js', ...args],
    withZig(tempFolder()),
  );
  expect([code, stderr]).toEqual([1, expect.stringMatching(message)]);
});

// One of each system, since each takes two minutes of CPU.
test(
  "zig's binaries ask only for what Node and an old system have, and the one for Linux serves",
  async (context) => {
    needsToPack(context);
    const [, , nm] = ['zig', 'openssl', 'llvm-nm'].map((name) => needs(context, name));
    const stage = stageIn(tempFolder());
    await succeed(stage, 'npm', ['run', 'build:binaries', '--', `linux-${process.arch}`, 'darwin-arm64']);
    const linux = join(stage, `prebuilds/linux-${process.arch}/picoveb.glibc.node`);
    const names = async (file, flags, pattern) => (await succeed(stage, nm, [...flags, file])).match(pattern);

    const ofNode = new Set(await names(process.execPath, ['-D', '--defined-only'], /\w+$/gm));
    const asked = [
      ...(await names(linux, ['-D'], /(?<= U )\w+$/gm)),
      ...(await names(
        'prebuilds/darwin-arm64/picoveb.node',
        ['-m'],
        /(?<=\(undefined\) external _)\w+(?=$| \(dynamic)/gm,
      )),
    ];
    expect(asked.filter((name) => name === 'SSL_new' || !ofNode.has(name))).toEqual(['SSL_new', 'SSL_new']);
    expect(Math.max(...(await names(linux, ['-D'], /(?<=@GLIBC_2\.)\d+/g)))).toBeLessThanOrEqual(28);
    expect(await names(linux, ['-D', '--defined-only'], /\w+$/gm)).toEqual([
      'napi_register_module_v1',
      'node_api_module_get_api_version_v1',
    ]);
    const io = await succeed(ROOT, process.execPath, ['test/package/serves.mjs'], { PICOVEB_ADDON: linux });
    expect(io).toMatch(/^(io_uring|aio|epoll)\n$/);
  },
  2 * SLOW,
);

test('actionlint accepts the workflow', async (context) => {
  expect(await succeed(ROOT, needs(context, 'actionlint'), ['.github/workflows/ci.yml'])).toBe('');
});
