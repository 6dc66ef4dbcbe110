// How each contender is started. `version` throws `Absent` for one that cannot run here.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { nginxArguments } from '../contenders/nginx.js';
import { Absent, benchPath, compiled, packageVersion, programVersion, tool } from './tools.js';

const onNode =
  (file) =>
  ({ node, workload }) => [node, benchPath('contenders', file), workload];

/** `io` names a path, and `reports` what stats() may then say. With no variable set, Picoveb chooses as it does for users. */
function picoveb(label, io, reports, env) {
  return {
    label,
    io,
    reports,
    env: { PICOVEB_IO: undefined, PICOVEB_IO_URING: undefined, PICOVEB_ENGINE: undefined, ...env },
    command: onNode('picoveb.js'),
    version() {
      if (!existsSync(benchPath('../dist/index.js'))) throw new Error('Picoveb is not built: run npm run build');
    },
  };
}

/** The build of another commit, which is compared with `subject` alone. */
function baseline(subject, label, io, reports, env) {
  // PICOVEB_ADDON would give both builds one binary.
  return { ...picoveb(label, io, reports, { ...env, PICOVEB_ADDON: undefined }), subject };
}

function uwsVersion(node) {
  const version = packageVersion('@trufflesuite/uws-js-unofficial');
  const locator = JSON.stringify(pathToFileURL(benchPath('contenders/uws-binary.js')));
  const { status } = spawnSync(node, ['-e', `import(${locator}).then(({ UWS_BINARY }) => require(UWS_BINARY))`]);
  if (status !== 0) throw new Absent(`its binary does not load on Node ${programVersion(node)}; use Node 20`);
  return version;
}

// The older spelling, which every baseline knows.
const PLAIN = { PICOVEB_IO_URING: '0' };
const bun = benchPath('node_modules/.bin/bun');
const nginx = () => tool('nginx', 'nginx-light');

export const roster = {
  'picoveb-aio': picoveb('Picoveb', 'container', ['aio']),
  'picoveb-ring': picoveb('Picoveb, io_uring', 'io_uring', ['io_uring']),
  'picoveb-plain': picoveb('Picoveb, plain', 'plain', ['epoll'], PLAIN),
  'picoveb-node': picoveb('Picoveb, portable', 'portable', ['node'], { PICOVEB_ENGINE: 'node' }),
  'baseline-aio': baseline('picoveb-aio', 'Baseline', 'container', ['aio', 'epoll']),
  'baseline-ring': baseline('picoveb-ring', 'Baseline, io_uring', 'io_uring', ['io_uring']),
  'baseline-plain': baseline('picoveb-plain', 'Baseline, plain', 'plain', ['epoll'], PLAIN),
  floor: { label: 'C floor', command: ({ workload }) => [compiled('contenders/floor.c'), workload], version() {} },
  uws: { label: 'uWebSockets.js', command: onNode('uws.js'), version: uwsVersion },
  bun: {
    label: 'Bun',
    command: ({ workload }) => [bun, benchPath('contenders/bun.js'), workload],
    version: () => programVersion(bun),
  },
  elysia: {
    label: 'Elysia',
    command: ({ workload }) => [bun, benchPath('contenders/elysia.js'), workload],
    version: () => programVersion(bun) && packageVersion('elysia'),
  },
  hono: { label: '@hono/node-server', command: onNode('hono.js'), version: () => packageVersion('@hono/node-server') },
  express: { label: 'Express on node:http', command: onNode('express.js'), version: () => packageVersion('express') },
  nginx: {
    label: 'nginx',
    command: ({ port, env, workload }) => [nginx(), ...nginxArguments(port, env?.UPSTREAM_PORT, workload === 'h2')],
    version: () => programVersion(nginx(), '-v'),
  },
  fastify: { label: 'Fastify', command: onNode('fastify.js'), version: () => packageVersion('fastify') },
  node: { label: 'node:http', command: onNode('node-http.js'), version() {} },
  'node-h2': { label: 'node:http2', command: onNode('node-http2.js'), version() {} },
  ws: { label: 'ws', command: onNode('ws.js'), version: () => packageVersion('ws') },
  birpc: { label: 'birpc', command: onNode('ws.js'), version: () => packageVersion('birpc') },
};

export const PEERS = Object.keys(roster).filter((name) => !roster[name].io);

/** Every contender starts under the same filter, which lets io_uring through only for the path of that name. */
export function commandOf(name, setting) {
  const { io, command } = roster[name];
  return [compiled('harness/container.c'), ...(io === 'io_uring' ? ['--allow-io-uring'] : []), ...command(setting)];
}

export function baselineOf(subject) {
  return Object.keys(roster).find((name) => roster[name].subject === subject);
}

export function labelOf(name) {
  return roster[name]?.label ?? name;
}
