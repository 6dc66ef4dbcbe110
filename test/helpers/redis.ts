import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { certificates } from './certificates.js';
import { freePort, run, start } from './processes.js';
import { needs } from './programs.js';
import { tempFolder, until } from './server.js';

const HOST = '127.0.0.1';
const SLOTS = 16_384;
/** With the rights that docs/redis.md asks for, and those for the prefix "{load}". */
export const APP_USER =
  'app on >secret ~picoveb:* &picoveb:* +@read +@write +@scripting +@pubsub +@connection +cluster|slots +time -@dangerous ~{load}:*';
const flagsOf = (settings) => Object.entries(settings).flatMap(([name, value]) => [`--${name}`, ...[value].flat()]);

/** `ready` is what the program says once it listens. */
async function launch(context, program, ready, args, port) {
  const path = needs(context, program);
  const password = args.includes('--requirepass') && args[args.indexOf('--requirepass') + 1];
  const env = password ? { REDISCLI_AUTH: password } : {};
  const server = {
    port,
    url: `redis://${HOST}:${port}`,
    async start() {
      server.child = start(path, [...args, '--port', port, '--bind', HOST]);
      await server.child.says(ready);
    },
    kill: () => server.child.stop('SIGKILL'),
    cli: async (...words) => (await run(needs(context, 'redis-cli'), ['-p', port, ...words], { env })).stdout.trim(),
  };
  await server.start();
  return server;
}

/** A server of the test's own. It keeps what SAVE wrote, or everything with `--appendonly yes`. */
export async function startRedis(context, ...settings) {
  const args = [...flagsOf({ dir: tempFolder(), save: '', appendfsync: 'always' }), ...settings];
  return launch(context, 'redis-server', /Ready to accept/, args, await freePort());
}

/** With `tls`, a server has a second port, which is the one that it gives to clients and peers. */
async function securing(context, tls) {
  if (!tls) return {};
  const { ca, local } = certificates(context);
  const folder = tempFolder({ ca, ...local });
  return {
    'tls-port': await freePort(),
    'tls-cert-file': join(folder, 'cert'),
    'tls-key-file': join(folder, 'key'),
    'tls-ca-cert-file': join(folder, 'ca'),
    'tls-auth-clients': 'no',
    'tls-replication': 'yes',
    'tls-cluster': 'yes',
  };
}

async function startNode(context, { tls, password, users = [] }, settings) {
  const secured = await securing(context, tls);
  const login = password ? { requirepass: password, masterauth: password } : {};
  const all = { 'repl-diskless-sync': 'no', ...secured, ...login, ...settings };
  const node = await startRedis(context, ...flagsOf(all));
  for (const user of users) await node.cli('acl', 'setuser', ...user.split(' '));
  const announced = secured['tls-port'] ?? node.port;
  return Object.assign(node, { announced, address: `${HOST}:${announced}` });
}

/** Settles once the primary streams its writes to a replica. */
async function replicated(primary) {
  await until(async () => (await primary.cli('info', 'replication')).includes('state=online'));
}

/** A primary, its replica, and three sentinels that monitor them as "main". */
export async function startSentinels(context, options = {}) {
  needs(context, 'redis-sentinel');
  const primary = await startNode(context, options);
  const replica = await startNode(context, options, { replicaof: [HOST, primary.announced] });
  const places = [];
  for (const digit of '123') {
    const [port, secured] = [await freePort(), await securing(context, options.tls)];
    places.push({ id: digit.repeat(40), port, secured, announced: secured['tls-port'] ?? port });
  }
  await replicated(primary);
  const sentinels = await Promise.all(
    places.map(async ({ id, port, secured, announced }) => {
      // They are told of each other, which saves seconds. None finds a slow machine dead until the test says so.
      const lines = [
        `myid ${id}`,
        `monitor main ${HOST} ${primary.announced} 2`,
        'down-after-milliseconds main 60000',
        'failover-timeout main 2000',
        `known-replica main ${HOST} ${replica.announced}`,
        ...places.filter((one) => one.id !== id).map((one) => `known-sentinel main ${HOST} ${one.announced} ${one.id}`),
        ...(options.password ? [`auth-pass main ${options.password}`] : []),
      ];
      const file = join(tempFolder({ conf: lines.map((line) => `sentinel ${line}\n`).join('') }), 'conf');
      const login = options.sentinelPassword ? { requirepass: options.sentinelPassword } : {};
      const sentinel = await launch(
        context,
        'redis-sentinel',
        /\+monitor/,
        [file, ...flagsOf({ ...secured, ...login })],
        port,
      );
      // Not publish-period: after four of them, a sentinel undoes a promotion that the leader has yet to announce.
      const periods = ['info-period', 'ping-period', 'ask-period', 'tilt-period'];
      await sentinel.cli('sentinel', 'debug', ...periods.flatMap((name) => [name, 100]));
      return Object.assign(sentinel, { address: `${HOST}:${announced}` });
    }),
  );
  const promoted = () => until(async () => (await replica.cli('role')).startsWith('master'), 60_000);
  return {
    primary,
    replica,
    sentinels,
    options: { sentinels: sentinels.map(({ address }) => address), master: 'main' },
    /** Ends or freezes the primary, and waits for the replica to take over. */
    async crash(signal = 'SIGKILL') {
      primary.child.kill(signal);
      for (const { cli } of sentinels) await cli('sentinel', 'set', 'main', 'down-after-milliseconds', 500);
      await promoted();
    },
    /** The old primary lives on. */
    async handOver(sentinel = sentinels[0]) {
      await sentinel.cli('sentinel', 'set', 'main', 'failover-timeout', 60_000);
      await until(async () => (await sentinel.cli('sentinel', 'failover', 'main')) === 'OK');
      await promoted();
    },
  };
}

/** Three primaries, which share the slots. With `replica`, the first has one. */
export async function startCluster(context, options = {}) {
  const all = [];
  for (let i = 0; i < (options.replica ? 4 : 3); i++) {
    const bus = await freePort();
    const settings = { 'cluster-enabled': 'yes', 'cluster-port': bus, 'cluster-allow-replica-migration': 'no' };
    const node = await startNode(context, options, settings);
    await node.cli('cluster', 'set-config-epoch', i + 1);
    if (i < 3)
      await node.cli('cluster', 'addslotsrange', Math.ceil((i * SLOTS) / 3), Math.ceil(((i + 1) * SLOTS) / 3) - 1);
    for (const other of all) await node.cli('cluster', 'meet', HOST, other.announced, other.bus);
    all.push(Object.assign(node, { bus, id: await node.cli('cluster', 'myid') }));
  }
  const [nodes, replica] = [all.slice(0, 3), all[3]];
  const everywhere = async (check) => {
    for (const node of all) await until(() => check(node));
  };
  if (replica) {
    await until(async () => (await replica.cli('cluster', 'replicate', nodes[0].id)) === 'OK');
    await replicated(nodes[0]);
    await everywhere(async ({ cli }) => (await cli('cluster', 'slots')).includes(replica.id));
  }
  await everywhere(async ({ cli }) => (await cli('cluster', 'info')).includes('cluster_state:ok'));
  const moved = new Map();
  const slotOf = async (key) => Number(await nodes[1].cli('cluster', 'keyslot', key));
  const ownerOf = (slot) => moved.get(slot) ?? nodes[Math.floor((slot * 3) / SLOTS)];
  async function must(node, ...words) {
    const answer = await node.cli(...words);
    if (!/^(OK|NOKEY)/.test(answer)) throw new Error(`${words.join(' ')}: ${answer}`);
  }
  const cluster = {
    nodes,
    replica,
    options: { cluster: nodes.map(({ address }) => address) },
    nodeOf: async (key) => ownerOf(await slotOf(key)),
    /** Moves a key's slot to the next node, as redis-cli does. `between` is awaited after each step. */
    async move(key, between = () => {}) {
      const slot = await slotOf(key);
      const from = ownerOf(slot);
      const to = nodes[(nodes.indexOf(from) + 1) % 3];
      await must(to, 'cluster', 'setslot', slot, 'importing', from.id);
      await must(from, 'cluster', 'setslot', slot, 'migrating', to.id);
      await between('opened');
      const login = options.password ? ['auth', options.password] : [];
      for (let keys; (keys = await from.cli('cluster', 'getkeysinslot', slot, 100)); ) {
        await must(from, 'migrate', HOST, to.announced, '', 0, 5000, ...login, 'keys', ...keys.split('\n'));
      }
      await between('copied');
      for (const node of new Set([to, from, ...nodes])) await must(node, 'cluster', 'setslot', slot, 'node', to.id);
      moved.set(slot, to);
      await between('closed');
    },
    /** Brings keys to the first node. */
    async gather(keys) {
      for (const key of keys) while ((await cluster.nodeOf(key)) !== nodes[0]) await cluster.move(key);
    },
  };
  return cluster;
}

/** One address whose new connections go to `address.to`, as a name in DNS or a load balancer does. */
export async function startAddress(to) {
  const sockets = new Set();
  const address = { to };
  const pairs = [];
  const server = createServer((near) => {
    const far = connect(address.to.port, HOST);
    pairs.push({ near, far });
    for (const [one, other] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(one);
      one
        .on('error', () => {})
        .on('close', () => other.destroy())
        .pipe(other);
    }
  });
  await once(server.listen(0, HOST), 'listening');
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  /** Commands still get through. It gives a function that lets their answers go. */
  address.holdAnswers = () => {
    const held = [...pairs];
    for (const { near, far } of held) far.unpipe(near);
    return () => held.map(({ near, far }) => far.pipe(near));
  };
  return Object.assign(address, { url: `redis://${HOST}:${server.address().port}` });
}
