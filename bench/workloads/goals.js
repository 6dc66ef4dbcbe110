// `goals` holds the least ratio of a peer's cost to Picoveb's in a container, and `ringGoals` the same with io_uring.
import { LARGE_BYTES } from '../contenders/assets.js';
import { echo, rpcCalls } from '../loads/streams.js';
import { broadcastCost, costOf, fanOutCost, httpCost } from './cost.js';
import { downloadMemory, idleMemory } from './memory.js';
import { renderWorkload } from './render.js';
import { api, apiChecks, file, json, plain, post } from './requests.js';

const frameworks = ['uws', 'bun', 'fastify'];

export const goals = [
  {
    name: 'json',
    peers: ['floor', ...frameworks, 'node'],
    goals: { uws: 1.25, bun: 1.25 },
    ringGoals: { uws: 1.5, bun: 1.5, fastify: 6, floor: 1.1 },
    ...httpCost({ requests: [json] }),
  },
  {
    name: 'pipelined',
    peers: ['floor', ...frameworks],
    ringGoals: { uws: 2 },
    ...httpCost({ requests: [plain], depth: 16 }),
  },
  {
    name: 'api',
    peers: frameworks,
    goals: { uws: 1.4, bun: 2 },
    ringGoals: { uws: 1.5, bun: 2 },
    ...httpCost({ requests: api, alsoCheck: apiChecks }),
  },
  {
    name: 'api-pipelined',
    peers: frameworks,
    ringGoals: { uws: 1.5 },
    ...httpCost({ requests: api, alsoCheck: apiChecks, depth: 16 }),
  },
  { name: 'post', peers: frameworks, ringGoals: { uws: 1.9, bun: 1.3 }, ...httpCost({ requests: [post] }) },
  {
    name: 'json-tls',
    peers: ['uws', 'fastify'],
    ringGoals: { uws: 1.1, fastify: 3 },
    ...httpCost({ requests: [json], secure: true }),
  },
  {
    name: 'file-small',
    peers: ['nginx', 'fastify'],
    ringGoals: { nginx: 1.8 },
    ...httpCost({ requests: [file('small.txt')] }),
  },
  {
    name: 'file-large',
    peers: ['nginx', 'fastify'],
    ringGoals: { nginx: 1 },
    ...httpCost({ requests: [file('large.bin')], connections: 32, bytesPerUnit: LARGE_BYTES }),
  },
  {
    name: 'sse',
    peers: frameworks,
    goals: { uws: 1.4, bun: 1.4 },
    ringGoals: { uws: 1.6, bun: 1.6 },
    ...fanOutCost(2500, 1),
  },
  { name: 'sse-burst', peers: frameworks, ringGoals: { uws: 1.5, bun: 1.5 }, ...fanOutCost(2500, 20) },
  {
    name: 'websocket',
    peers: ['uws', 'bun', 'ws'],
    ringGoals: { uws: 1.8, bun: 1.3 },
    ...costOf(echo({ sockets: 64, depth: 16 }), 'a message'),
  },
  {
    name: 'channel',
    peers: ['uws', 'bun'],
    goals: { uws: 1.3, bun: 1.3 },
    ringGoals: { uws: 1.3, bun: 1.3 },
    ...broadcastCost(2500, 1),
  },
  { name: 'channel-burst', peers: ['uws', 'bun'], ...broadcastCost(2500, 20) },
  {
    name: 'rpc',
    peers: ['birpc'],
    maxRounds: 3,
    ...costOf(rpcCalls({ links: 4, depth: 64 }), 'a call'),
    metrics: [
      { key: 'cost', unit: 'µs CPU a call' },
      { key: 'rate', unit: 'calls a second', higherIsBetter: true },
    ],
  },
  { name: 'idle-memory', peers: frameworks, ringGoals: { uws: 1.1 }, ...idleMemory },
  // V8's young generation doubles while subscribers connect, by some megabytes that do not grow with their number.
  {
    name: 'idle-kept',
    serves: 'idle-memory',
    peers: ['uws'],
    env: { NODE_OPTIONS: '--max-semi-space-size=2' },
    ...idleMemory,
  },
  { name: 'download-file', peers: [], ...downloadMemory('/static') },
  { name: 'download-stream', peers: ['fastify'], ...downloadMemory('/stream') },
  {
    name: 'render',
    ...renderWorkload('render/index.js', ['pug', 'eta']),
    fastestPeerGoal: 1.3,
  },
  { name: 'render-jinja', ...renderWorkload('render/jinja.js', ['nunjucks']), fastestPeerGoal: 3 },
];
