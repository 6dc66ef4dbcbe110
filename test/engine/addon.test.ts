import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { addon, loadAddon } from '../../src/engine/addon.js';
import * as protocol from '../../src/engine/protocol.js';
import { ROOT, run } from '../helpers/processes.js';
import { needs, needsLinux } from '../helpers/programs.js';
import { tempFolder } from '../helpers/server.js';

const runtime = (versions, platform = 'linux') => ({
  platform,
  arch: 'x64',
  versions: { node: '21.0.0', ...versions },
});

test('both sides agree on the shared layout', () => {
  const { SLOT_MASK: _derived, ...layout } = protocol;
  expect(addon().binding.protocol).toEqual(layout);
});

test('an old llhttp is refused, with the version of Node and the remedy', () => {
  expect(() => loadAddon(runtime({ llhttp: '9.1.3' }))).toThrow(
    /llhttp 9\.1\.3 inside Node 21\.0\.0: it is older.*official build/,
  );
  expect(() => loadAddon(runtime({}))).toThrow(/llhttp \(none\)/);
});

test('the wrong layout of callbacks is an error and no crash', () => {
  const other = process.versions.llhttp.startsWith('9.2.') ? '9.3.0' : '9.2.1';
  expect(() => loadAddon(runtime({ llhttp: other }))).toThrow(/misread a known request/);
  expect(loadAddon().methods).toContain('PATCH');
});

test('a Node that lacks any one function of zlib or OpenSSL gets an error, where the call would end it', async (context) => {
  needsLinux(context);
  const require = createRequire(import.meta.url);
  const file = process.env.PICOVEB_ADDON || require('node-gyp-build').path(ROOT);
  const { stdout } = await run(needs(context, 'nm'), ['-D', file]);
  const names = stdout.match(/(?<= U )([A-Z]|i2d_|deflate|inflate)\w*$/gm);
  expect(names).toEqual(expect.arrayContaining(['inflate', 'SSL_read']));
  const binary = readFileSync(file, 'latin1');
  for (const name of names) {
    // A copy that asks for the function by a name that no Node has.
    const renamed = binary.replaceAll(`${name}\0`, `${name.slice(0, -1)}$\0`);
    const binding = require(join(tempFolder({ 'copy.node': Buffer.from(renamed, 'latin1') }), 'copy.node'));
    if (name.includes('flate')) {
      expect(() => loadAddon(process, () => binding), name).toThrow(
        /the zlib .* does not export \w+\$.*official build/,
      );
    } else {
      const options = { identities: [], clientCa: '', ticketKeys: new Uint8Array(0) };
      expect(new binding.Engine().useTls(options), name).toMatch(/OpenSSL .* does not export \w+\$.*official build/);
    }
  }
});

test('Windows is sent to WSL, and a missing binary to the compiler', () => {
  expect(() => loadAddon(runtime({}, 'win32'))).toThrow(/WSL/);
  const missing = () => {
    throw new Error('No native build was found');
  };
  expect(() => loadAddon(runtime({}), missing)).toThrow(/No native build was found\nBuild it with "npx picoveb addon/);
});
