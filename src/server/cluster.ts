// In a worker of node:cluster the primary owns the port, and deals its connections out to whoever listens by node:net.
import type { EngineName } from '../engine/choice.js';
import { openFeed } from '../engine/feed.js';
import { type Endpoint, type Listener, openListener } from '../engine/listener.js';

export async function listenerFor(endpoint: Endpoint, engine: EngineName): Promise<Listener> {
  // reusePort asks for a socket of one's own.
  const shares = process.connected && !endpoint.reusePort && (await import('node:cluster')).default.isWorker;
  return shares || engine === 'node' ? openFeed(endpoint, shares) : openListener(endpoint);
}
