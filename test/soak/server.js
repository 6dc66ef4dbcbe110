// One server process of the soak, on one path. It answers the runner's questions about itself.
import { readdirSync } from 'node:fs';
import { getHeapCodeStatistics, queryObjects } from 'node:v8';
import { Transcript } from '../../lib/hub/resumable/transcript.js';
import { RemoteFeed } from '../../lib/redis/streams/remote-feed.js';
import { Exchange } from '../../lib/transport/exchange.js';
import { IO_PATHS, mappings } from '../sanitize/io-paths.js';
import { frontApp, running, upstreamApp } from './app.js';

const { path, folder, tls, redis } = JSON.parse(process.argv[2]);
const listen = { port: 0, host: '127.0.0.1', ...IO_PATHS[path].listen };
const upstream = await upstreamApp(folder).listen(listen);
const { app, hubs } = frontApp(folder, upstream.url, redis);
const [clear, secure] = [
  await app.listen({ ...listen, http2: true }),
  await app.listen({ ...listen, http2: true, tls }),
];

const stats = () => [clear, secure, upstream].map((server) => server.stats());
const sum = (list, name) => list.reduce((total, one) => total + one[name], 0);
const sums = (list, ...names) => Object.fromEntries(names.map((name) => [name, sum(list, name)]));

const QUESTIONS = {
  ports: () => ({ clear: clear.port, secure: secure.port }),
  path: () => ({
    io: [...new Set(stats().map(({ io }) => io))],
    addon: /\/\S*picoveb\S*\.node$/m.exec(mappings())?.[0],
  }),
  sample() {
    // The second frees the buffers that the first has found dead.
    gc();
    gc();
    const { heapUsed, external, rss } = process.memoryUsage();
    // V8 goes on compiling the rarer paths for many minutes, which is no leak.
    const { code_and_metadata_size: code, bytecode_and_metadata_size: bytecode } = getHeapCodeStatistics();
    const heap = heapUsed - code - bytecode;
    return { heap, external, rss, progress: IO_PATHS[path].progress?.() };
  },
  counts: () => ({
    descriptors: readdirSync('/proc/self/fd').length,
    ...sums(stats(), 'connections', 'exchanges', 'unsentBytes', 'bufferedBytes'),
    ...sums(
      hubs.map((hub) => hub.stats()),
      'subscribers',
      'topics',
    ),
    ...running,
  }),
  // What is no longer counted may still be held.
  objects: () => Object.fromEntries([Exchange, Transcript, RemoteFeed].map((type) => [type.name, queryObjects(type)])),
};

process.on('message', (question) => process.send({ answer: QUESTIONS[question]() }));
process.on('disconnect', () => process.exit());
process.send({ answer: QUESTIONS.ports() });
