import { once } from 'node:events';
import { createRequire } from 'node:module';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { certificates } from './certificates.js';
import { freePort, start } from './processes.js';
import { needs } from './programs.js';
import { sleep, tempFolder } from './server.js';

const require = createRequire(import.meta.url);
const HOST = '127.0.0.1';
const SLOTS = 16_384;
/** With the rights that docs/redis.md asks for, and those for the prefix "{load}". */
export const APP_USER =
  'app on >secret ~picoveb:* resetchannels &picoveb:* +@read +@write +@scripting +@pubsub +@connection -@dangerous +cluster|slots +asking +select +time ~{load}:*';
const flagsOf = (settings) => Object.entries(settings).flatMap(([name, value]) => [`--${name}`, ...[value].flat()]);

const QUIET = { protocol: 2, enableReadyCheck: false, disableClientInfo: true, retryStrategy: null };

/** One command on a connection of its own. */
async function command(options, [name, ...args]) {
  const client = new (require('ioredis').Redis)({ host: HOST, ...QUIET, ...options }).on('error', () => {});
  return client.call(name, args).finally(() => client.stream?.destroy());
}

/** As `until`, for a condition that costs a connection. */
export async function poll(condition) {
  for (const deadline = Date.now() + 60_000; !(await condition()); await sleep(40)) {
    if (Date.now() > deadline) throw new Error(`Never came true: ${condition}`);
  }
}

/** `ready` is what the program says once it listens. */
async function launch(context, program, ready, args, port) {
  const path = needs(context, program);
  const password = args.includes('--requirepass') ? args[args.indexOf('--requirepass') + 1] : undefined;
  const server = {
    port,
    url: `redis://${HOST}:${port}`,
    async start() {
      const child = start(path, [...args, '--port', port, '--bind', HOST]);
      // It would notice SIGTERM only at its next tick, and not at all while it is frozen or busy.
      onTestFinished(() => void child.kill('SIGKILL'));
      server.child = child;
      await child.says(ready);
    },
    kill: () => server.child.stop('SIGKILL'),
    call: (words, options) => command({ port, password, ...options }, words),
    /** The reply or the error, as redis-cli prints it. */
    cli: (...words) =>
      server.call(words).then(
        (reply) => [reply].flat(Number.POSITIVE_INFINITY).join('\n').trim(),
        (error) => error.message,
      ),
  };
  await server.start();
  return server;
}

const flagsFor = (files) => flagsOf({ dir: tempFolder(files), save: '', appendfsync: 'always' });

/** A server of the test's own. It keeps what SAVE wrote, or everything with `--appendonly yes`. */
export async function startRedis(context, ...settings) {
  return launch(context, 'redis-server', /Ready to accept/, [...flagsFor(), ...settings], await freePort());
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

/** Where a server will listen, so that others can be told before it runs. */
async function newPlace(context, { tls }, index = 0) {
  const [port, secured] = [await freePort(), await securing(context, tls)];
  const announced = secured['tls-port'] ?? port;
  return { id: `${index + 1}`.repeat(40), port, secured, announced, address: `${HOST}:${announced}` };
}

async function startNode(context, { password, users = [] }, place, settings = {}, files = {}) {
  const login = password ? { requirepass: password, masterauth: password } : {};
  const all = { 'repl-diskless-sync': 'no', ...place.secured, ...login, ...settings };
  const node = await launch(
    context,
    'redis-server',
    /Ready to accept/,
    [...flagsFor(files), ...flagsOf(all)],
    place.port,
  );
  for (const user of users) await node.call(['acl', 'setuser', ...user.split(' ')]);
  return Object.assign(node, place);
}

const replicating = (replica) => replica.child.says(/REPLICA sync: Finished with success/);

/** A primary, its replica, and three sentinels that monitor them as "main". */
export async function startSentinels(context, options = {}) {
  needs(context, 'redis-sentinel');
  const primary = await startNode(context, options, await newPlace(context, options));
  const replicaof = [HOST, primary.announced];
  const replica = await startNode(context, options, await newPlace(context, options), { replicaof });
  const places = await Promise.all([0, 1, 2].map((index) => newPlace(context, options, index)));
  await replicating(replica);
  const sentinels = await Promise.all(
    places.map(async ({ id, port, secured, address }) => {
      // They are told of each other, which saves seconds. None finds a slow machine dead until the test says so.
      const lines = [
        `myid ${id}`,
        `monitor main ${HOST} ${primary.announced} 2`,
        'down-after-milliseconds main 60000',
        `known-replica main ${HOST} ${replica.announced}`,
        ...places.filter((one) => one.id !== id).map((one) => `known-sentinel main ${HOST} ${one.announced} ${one.id}`),
        ...(options.password ? [`auth-pass main ${options.password}`] : []),
      ];
      const file = join(tempFolder({ conf: lines.map((line) => `sentinel ${line}\n`).join('') }), 'conf');
      const login = options.sentinelPassword ? { requirepass: options.sentinelPassword } : {};
      const args = [file, ...flagsOf({ ...secured, ...login })];
      const sentinel = await launch(context, 'redis-sentinel', /\+monitor/, args, port);
      // No period is shortened: a sentinel would then often find its news of the replica too old, and promote nobody.
      await sentinel.cli('sentinel', 'debug', 'tilt-trigger', 600_000);
      return Object.assign(sentinel, { address });
    }),
  );
  /** The replica takes over with no election, whose length is a matter of chance. The old primary lives on. */
  async function handOver(leader = sentinels[0], hearers = sentinels.slice(1)) {
    await poll(async () => (await leader.cli('sentinel', 'failover', 'main')) === 'OK');
    await leader.child.says(/\+promoted-slave/);
    for (const { child } of hearers) await child.says(/\+switch-master/);
  }
  return {
    primary,
    replica,
    sentinels,
    options: { sentinels: sentinels.map(({ address }) => address), master: 'main' },
    handOver,
    /** Ends or freezes the primary, and has the replica take over. */
    async crash(signal = 'SIGKILL') {
      primary.child.kill(signal);
      await handOver();
    },
    /** Waits until the sentinels have found the primary dead and replaced it. With one candidate, no vote is split. */
    async elect(candidate = sentinels[0]) {
      const settings = ['quorum', 1, 'down-after-milliseconds', 500, 'failover-timeout', 3000];
      await candidate.call(['sentinel', 'set', 'main', ...settings]);
      await candidate.child.says(/\+promoted-slave/);
    },
  };
}

/** Three primaries, which share the slots. With `replica`, the first has one, and all slots but two. */
export async function startCluster(context, options = {}) {
  const starts = options.replica ? [0, SLOTS - 2, SLOTS - 1, SLOTS] : [0, 5462, 10_923, SLOTS];
  const places = [];
  for (let index = 0; index < (options.replica ? 4 : 3); index++) {
    places.push({ ...(await newPlace(context, options, index)), bus: await freePort() });
  }
  // Each starts with the whole map, which gossip would take seconds to spread.
  function mapFor(own) {
    const lines = places.map(({ id, address, bus }, index) => {
      const role = index < 3 ? 'master -' : `slave ${places[0].id}`;
      const share = index < 3 ? `${index + 1} connected ${starts[index]}-${starts[index + 1] - 1}` : '1 connected';
      return `${id} ${address}@${bus} ${id === own.id ? 'myself,' : ''}${role} 0 0 ${share}\n`;
    });
    return `${lines.join('')}vars currentEpoch 3 lastVoteEpoch 0\n`;
  }
  const settings = {
    'cluster-enabled': 'yes',
    'cluster-allow-replica-migration': 'no',
    'cluster-node-timeout': 60_000,
  };
  const startAt = (place) =>
    startNode(context, options, place, { ...settings, 'cluster-port': place.bus }, { 'nodes.conf': mapFor(place) });
  const nodes = await Promise.all(places.slice(0, 3).map(startAt));
  const replica = places[3] && (await startAt(places[3]));
  if (replica) await replicating(replica);
  for (const { child } of nodes) await child.says(/Cluster state changed: ok/);
  const moved = new Map();
  const slotOf = (key) => nodes[1].call(['cluster', 'keyslot', key]);
  const ownerOf = (slot) => moved.get(slot) ?? nodes[starts.findLastIndex((first) => first <= slot)];
  return {
    nodes,
    replica,
    options: { cluster: nodes.map(({ address }) => address) },
    nodeOf: async (key) => ownerOf(await slotOf(key)),
    /** Moves a key's slot to the next node, as redis-cli does. `between` is awaited after each step. */
    async move(key, between = () => {}) {
      const slot = await slotOf(key);
      const from = ownerOf(slot);
      const to = nodes[(nodes.indexOf(from) + 1) % 3];
      await to.call(['cluster', 'setslot', slot, 'importing', from.id]);
      await from.call(['cluster', 'setslot', slot, 'migrating', to.id]);
      await between('opened');
      const login = options.password ? ['auth', options.password] : [];
      for (let keys; (keys = await from.call(['cluster', 'getkeysinslot', slot, 1000])).length > 0; ) {
        await from.call(['migrate', HOST, to.announced, '', 0, 20_000, ...login, 'keys', ...keys]);
      }
      await between('copied');
      for (const node of new Set([to, from, ...nodes])) await node.call(['cluster', 'setslot', slot, 'node', to.id]);
      moved.set(slot, to);
      await between('closed');
    },
  };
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
