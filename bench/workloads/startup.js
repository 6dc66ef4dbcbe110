import { setTimeout as sleep } from 'node:timers/promises';
import { checkReplies } from './check.js';
import { json } from './requests.js';

export const startup = {
  name: 'startup',
  peers: ['uws', 'bun', 'fastify', 'node'],
  fresh: true,
  metrics: [
    { key: 'time', unit: 'ms to the first reply' },
    { key: 'memory', unit: 'MiB at rest', unjudged: true },
  ],
  goals: { uws: 0.8 },
  async measure(server) {
    await checkReplies(server, [json]);
    const time = performance.now() - server.startedAt;
    await sleep(300);
    return { time, memory: server.residentBytes() / 2 ** 20 };
  },
};
