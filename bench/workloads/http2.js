// HTTP/2 in the clear. The goals hold on both I/O paths.
import { once } from 'node:events';
import { connect } from 'node:http2';
import { text } from 'node:stream/consumers';
import { fieldsOf, measureH2load } from '../loads/h2load.js';
import { multiplexed } from '../loads/streams.js';
import { expectSame } from './check.js';
import { costOf } from './cost.js';
import { memoryOfIdle } from './memory.js';
import { api, apiChecks, json } from './requests.js';

async function checkReplies({ port }, requests) {
  const session = connect(`http://127.0.0.1:${port}`).on('error', () => {});
  try {
    for (const request of requests) {
      const { status = 200, type, headers = {}, body } = request.reply;
      const fields = { ':path': request.path, ...Object.fromEntries(fieldsOf(request)) };
      const stream = session.request(fields, { signal: AbortSignal.timeout(10_000) });
      const [[head], received] = await Promise.all([once(stream, 'response'), text(stream)]);
      expectSame(`the status of ${request.path}`, head[':status'], status);
      if (type) expectSame(`the type of ${request.path}`, head['content-type']?.split(';')[0], type);
      if (body) expectSame(`the body of ${request.path}`, received, body);
      for (const [name, value] of Object.entries(headers)) expectSame(`${name} of ${request.path}`, head[name], value);
    }
  } finally {
    session.destroy();
  }
}

function requestCost(requests, goals, alsoCheck = []) {
  return {
    peers: Object.keys(goals),
    goals,
    ringGoals: goals,
    metrics: [{ key: 'cost', unit: 'µs CPU a request' }],
    check: (server) => checkReplies(server, [...requests.slice(0, 3), ...alsoCheck]),
    measure: (server, seconds) => measureH2load(requests, server, seconds),
  };
}

export const http2 = [
  { name: 'h2', ...requestCost([json], { bun: 0.8, nginx: 3, 'node-h2': 6 }) },
  { name: 'h2-api', ...requestCost(api, { bun: 1.4 }, apiChecks) },
  { name: 'h2-sse', peers: ['bun', 'node-h2'], ...costOf(multiplexed({ count: 2500, burst: 1 }), 'a delivery') },
  {
    name: 'h2-idle-memory',
    peers: ['bun', 'node-h2'],
    ...memoryOfIdle(
      (count) => multiplexed({ count }),
      (server) => measureH2load([json], server, 1),
    ),
  },
];
