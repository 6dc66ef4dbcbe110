import { expect, test } from 'vitest';
import { addon, loadAddon } from '../../src/engine/addon.js';
import * as protocol from '../../src/engine/protocol.js';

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

test('Windows is sent to WSL, and a missing binary to the compiler', () => {
  expect(() => loadAddon(runtime({}, 'win32'))).toThrow(/WSL/);
  const missing = () => {
    throw new Error('No native build was found');
  };
  expect(() => loadAddon(runtime({}), missing)).toThrow(/No native build was found\nBuild it with "npx picoveb addon/);
});
