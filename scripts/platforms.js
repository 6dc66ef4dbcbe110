// The binaries in prebuilds/, named as node-gyp-build looks for them, and the record of what they were built from.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';

const platform = (os, arch, tag, target) => ({ os, target, file: `prebuilds/${os}-${arch}/picoveb${tag}.node` });

/** The oldest systems are those that the official Node 20 runs on. */
export const PLATFORMS = {
  // These save 6 % of the addon's instructions for a pipelined request. The other platforms have not been measured.
  'linux-x64': {
    ...platform('linux', 'x64', '.glibc', 'x86_64-linux-gnu.2.28'),
    tuning: ['-flto', '-fomit-frame-pointer'],
  },
  'linux-arm64': platform('linux', 'arm64', '.glibc', 'aarch64-linux-gnu.2.28'),
  'linux-x64-musl': platform('linux', 'x64', '.musl', 'x86_64-linux-musl'),
  'darwin-arm64': platform('darwin', 'arm64', '', 'aarch64-macos.11.0'),
  'darwin-x64': platform('darwin', 'x64', '', 'x86_64-macos.11.0'),
};

const RECORD = 'prebuilds/zig.json';

/** addon.gypi is JSON but for its comments, and stays the one list of sources. */
export function gypTarget(os) {
  const [{ sources, defines }] = JSON.parse(readFileSync('addon.gypi', 'utf8').replace(/^\s*#.*/gm, '')).targets;
  const poller = os === 'linux' ? 'epoll' : 'kqueue';
  return { sources: sources.map((file) => file.replace('<(picoveb_poller)', poller)), defines };
}

function sourcesHash() {
  const native = readdirSync('native', { recursive: true }).filter((file) => /\.(cc|h)$/.test(file));
  const files = ['addon.gypi', 'scripts/binaries.js', 'scripts/exports.map', 'scripts/platforms.js'];
  const hash = createHash('sha256');
  for (const file of [...files, ...native.map((name) => `native/${name.replaceAll('\\', '/')}`).sort()]) {
    hash.update(`${file}\0${readFileSync(file)}\0`);
  }
  return hash.digest('hex');
}

const SOURCES = sourcesHash();

/** The files that zig has built from the sources as they are now. */
function freshFiles() {
  const record = existsSync(RECORD) ? JSON.parse(readFileSync(RECORD, 'utf8')) : {};
  return record.sources === SOURCES ? record.files.filter((file) => existsSync(file)) : [];
}

export const isBuilt = (name) => freshFiles().includes(PLATFORMS[name].file);

export function markBuilt(name) {
  writeFileSync(RECORD, JSON.stringify({ sources: SOURCES, files: [...freshFiles(), PLATFORMS[name].file] }));
}

/** A binary of older sources would misread the memory that it shares with JavaScript, so none may reach a tarball. */
export function dropStaleBinaries() {
  if (freshFiles().length === 0) rmSync('prebuilds', { recursive: true, force: true });
}
