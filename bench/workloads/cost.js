// The fields of a workload whose measure is the server's CPU time.
import { measureCost } from '../harness/cost.js';
import { subscribers } from '../loads/streams.js';
import { wrk } from '../loads/wrk.js';
import { checkEvents, checkReplies, checkRoom } from './check.js';

export function costOf(client, unit) {
  return {
    client,
    metrics: [{ key: 'cost', unit: `µs CPU ${unit}` }],
    measure: (server, seconds) => measureCost(client, server, seconds),
  };
}

export function httpCost({ alsoCheck = [], ...load }) {
  const checked = [...load.requests.slice(0, 3), ...alsoCheck];
  return { ...costOf(wrk(load), 'a request'), check: (server) => checkReplies(server, checked, load.secure) };
}

export function fanOutCost(count, burst) {
  return { ...costOf(subscribers({ count, burst }), 'a delivery'), check: checkEvents };
}

export function broadcastCost(count, burst) {
  return { ...costOf(subscribers({ count, burst, over: 'websocket' }), 'a delivery'), check: checkRoom };
}
