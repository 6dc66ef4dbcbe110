// npm run soak -- [--minutes N] [--cores N] [--sanitize] [--paths io_uring,aio,plain,portable]
// Every kind of client on every path at once. It needs Linux, openssl and Redis.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createSecureContext } from 'node:tls';
import { parseArgs } from 'node:util';
import { makeCertificates } from '../helpers/certificates.ts';
import { sanitized } from '../sanitize/environment.js';
import { IO_PATHS, pathsIn } from '../sanitize/io-paths.js';
import { FILES } from './answers.js';
import * as kinds from './kinds.js';
import { sendLoad } from './load.js';
import { cpuSeconds, startRedis, startServer } from './processes.js';
import { reader } from './realtime.js';
import { growth, inMib, leftovers, noBatches, quartersOf, wrongPath } from './verdicts.js';

const MOST_FAULTS = 20;

const text = (value) => ({ type: 'string', default: `${value}` });
const options = {
  minutes: text(20),
  cores: text(1),
  paths: text(Object.keys(IO_PATHS)),
  sanitize: { type: 'boolean' },
};
const { values } = parseArgs({ options });
const [minutes, cores, paths] = [Number(values.minutes), Number(values.cores), pathsIn(values.paths)];
if (!(minutes > 0 && cores > 0)) throw new Error('--minutes and --cores take numbers above 0');

let faults = 0;
function fail(fault) {
  console.error(`FAILED: ${fault}`);
  if (++faults === MOST_FAULTS) process.exit();
}
const failAll = (where, found) => found.map((fault) => fail(`${where}: ${fault}`));

const sanitizer = values.sanitize ? sanitized() : undefined;
const folder = mkdtempSync(join(tmpdir(), 'picoveb-soak-'));
process.on('exit', () => {
  rmSync(folder, { recursive: true });
  if (sanitizer?.finish() || faults > 0) process.exitCode = 1;
});
for (const [name, bytes] of Object.entries(FILES)) writeFileSync(join(folder, name), bytes);

const { ca, local: tls } = makeCertificates();
const trust = createSecureContext({ ca });
const redis = await startRedis(folder);
const servers = await Promise.all(
  paths.map((path) => startServer({ path, folder, tls, redis: redis.url }, trust, sanitizer?.env, fail)),
);
const eachServer = (act) => Promise.all(servers.map(act));
const judge = (verdict) => eachServer(async (server) => failAll(server.path, await verdict(server)));

await judge(async (server) => {
  // Connections to Redis are opened at their first use, and stay.
  for (const feed of ['resumable', 'hub'])
    await reader({ server }, { feed, store: 'redis', over: 'SSE', servers: [server] });
  const found = await leftovers(async () => ({ connections: (await server.ask('counts')).connections }));
  server.descriptors = (await server.ask('counts')).descriptors;
  return [...found, ...(await wrongPath(server, sanitizer?.env.PICOVEB_ADDON))];
});
if (faults > 0) process.exit();

const [began, cpuBefore] = [Date.now(), cpuSeconds()];
const deadline = began + minutes * 60_000;
const [visitors, residents] = [kinds.visitors(servers), kinds.residents(servers, deadline)];
async function keepSampling(server) {
  const count = minutes < 5 ? 8 : 60;
  for (server.samples = []; server.samples.length < count; server.samples.push(await server.ask('sample'))) {
    await sleep(Math.max(0, began + ((server.samples.length + 0.5) * minutes * 60_000) / count - Date.now()));
  }
}
const [clients, used] = await Promise.all([
  sendLoad({ visitors, residents, deadline, cores, fail }),
  sleep(minutes * 60_000).then(() => (cpuSeconds() - cpuBefore) / (minutes * 60)),
  eachServer(keepSampling),
]);

const all = [...visitors, ...residents];
const checked = {};
for (const kind of all) checked[kind.family] = (checked[kind.family] ?? 0) + kind.checked;
console.log(
  `${minutes} minutes on ${used.toFixed(2)} cores: ${clients} clients of ${all.length} kinds. Checked:`,
  checked,
);
console.log('MiB in each quarter:');
const rowOf = ({ samples }) =>
  ['heap', 'external', 'rss'].map((name) => [name, quartersOf(samples, name).map(inMib).join(' ')]);
console.table(Object.fromEntries(servers.map((server) => [server.path, Object.fromEntries(rowOf(server))])));

const missing = all.filter((kind) => kind.checked === 0);
if (missing.length > 0) fail(`${missing.length} kinds of client never ran to their end, such as: ${missing[0].name}`);
await judge((server) => [...growth(server.samples), ...noBatches(server, server.samples)]);
await judge(({ ask, descriptors }) => leftovers(() => ask('counts'), { descriptors }));
failAll('Redis', await leftovers(redis.counts));
await judge(({ ask }) => leftovers(() => ask('objects')));
if (faults === 0) console.log('Memory is flat, and nothing is left');
process.exit();
