import type { App } from '../app/app.js';
import type { ListenOptions } from '../server/server.js';
import { type Flags, UsageError, wholeNumber } from './arguments.js';
import { readInput } from './input.js';

export const LOOPBACK = '127.0.0.1';

export function listenOptions(flags: Flags, defaultHost?: string, env = process.env): ListenOptions {
  const { port, host, cert, key, http2 } = flags;
  if (!cert !== !key) throw new UsageError('--cert and --key go together');
  return {
    port: wholeNumber(port ? '--port' : 'PORT', port || env.PORT || '8080', 0, 65535),
    host: host ?? defaultHost,
    tls: cert && key ? { cert: readInput(cert), key: readInput(key) } : undefined,
    http2: http2 !== undefined,
  };
}

export function announce(url: string, more = ''): void {
  console.log(`Listening on ${url}${more}`);
}

export async function listenUntilStopped(app: App, options: ListenOptions): Promise<void> {
  const server = await app.listen(options);
  // A repeated signal changes nothing: npm passes on the one that the terminal has already sent.
  for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => server.close().then(() => process.exit(0)));
  announce(server.url);
}
