// How each contender is started. `version` throws `Absent` for one that cannot run here.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { nginxArguments } from '../contenders/nginx.js';
import { Absent, benchPath, compiled, packageVersion, programVersion, tool } from './tools.js';

const onNode =
  (file) =>
  ({ node, workload }) => [node, benchPath('contenders', file), workload];

function picoveb(label, io, env) {
  return {
    label,
    io,
    env,
    command: onNode('picoveb.js'),
    version() {
      if (!existsSync(benchPath('../dist/index.js'))) throw new Error('Picoveb is not built: run npm run build');
    },
  };
}

/** The build of another commit, which is compared with `subject` alone. */
function baseline(subject, label, io, env) {
  // PICOVEB_ADDON would give both builds one binary.
  return { ...picoveb(label, io, { ...env, PICOVEB_ADDON: undefined }), subject };
}

function uwsVersion(node) {
  const version = packageVersion('@trufflesuite/uws-js-unofficial');
  const locator = JSON.stringify(pathToFileURL(benchPath('contenders/uws-binary.js')));
  const { status } = spawnSync(node, ['-e', `import(${locator}).then(({ UWS_BINARY }) => require(UWS_BINARY))`]);
  if (status !== 0) throw new Absent(`its binary does not load on Node ${programVersion(node)}; use Node 20`);
  return version;
}

const bun = benchPath('node_modules/.bin/bun');
const nginx = () => tool('nginx', 'nginx-light');

export const roster = {
  picoveb: picoveb('Picoveb, io_uring', 'io_uring', { PICOVEB_IO_URING: undefined }),
  'picoveb-epoll': picoveb('Picoveb, epoll', 'epoll', { PICOVEB_IO_URING: '0' }),
  baseline: baseline('picoveb', 'Baseline, io_uring', 'io_uring', { PICOVEB_IO_URING: undefined }),
  'baseline-epoll': baseline('picoveb-epoll', 'Baseline, epoll', 'epoll', { PICOVEB_IO_URING: '0' }),
  floor: { label: 'C floor', command: ({ workload }) => [compiled('contenders/floor.c'), workload], version() {} },
  uws: { label: 'uWebSockets.js', command: onNode('uws.js'), version: uwsVersion },
  bun: {
    label: 'Bun',
    command: ({ workload }) => [bun, benchPath('contenders/bun.js'), workload],
    version: () => programVersion(bun),
  },
  nginx: {
    label: 'nginx',
    command: ({ port }) => [nginx(), ...nginxArguments(port)],
    version: () => programVersion(nginx(), '-v'),
  },
  fastify: { label: 'Fastify', command: onNode('fastify.js'), version: () => packageVersion('fastify') },
  node: { label: 'node:http', command: onNode('node-http.js'), version() {} },
  ws: { label: 'ws', command: onNode('ws.js'), version: () => packageVersion('ws') },
  birpc: { label: 'birpc', command: onNode('ws.js'), version: () => packageVersion('birpc') },
};

export const PEERS = Object.keys(roster).filter((name) => !roster[name].io);

export function baselineOf(subject) {
  return Object.keys(roster).find((name) => roster[name].subject === subject);
}

export function labelOf(name) {
  return roster[name]?.label ?? name;
}
