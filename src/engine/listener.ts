import type { Socket } from 'node:net';
import { addon, systemError } from './addon.js';

export interface Endpoint {
  /** 8080 by default. 0 picks a free port. */
  port?: number;
  /** All interfaces by default. */
  host?: string;
  /** A Unix socket, in place of host and port. */
  path?: string;
  /** Lets several processes listen on the port (SO_REUSEPORT). */
  reusePort?: boolean;
}

/** Connections that another process accepts. */
export interface Feed {
  /** `close` is for when that process dismisses this one. */
  start(serve: (socket: Socket) => void, close: () => Promise<void>): void;
  stop(): void;
}

/** The descriptor of a Listener that has a feed. */
export const NO_LISTENER = -1;

export interface Listener {
  descriptor: number;
  /** The numeric address, or the Unix socket's path. */
  address: string;
  /** 0 for a Unix socket. */
  port: number;
  feed?: Feed;
}

export function checkPort(port: unknown): number {
  // A port often comes straight from the environment.
  const number = typeof port === 'string' && port.trim() !== '' ? Number(port) : port;
  if (typeof number === 'number' && Number.isInteger(number) && number >= 0 && number <= 65535) return number;
  const error = new RangeError(`port must be a whole number from 0 to 65535, not ${JSON.stringify(port)}`);
  throw Object.assign(error, { code: 'ERR_SOCKET_BAD_PORT' });
}

async function numericAddress(host: string): Promise<string> {
  const bare = host.replace(/^\[(.*)\]$/, '$1');
  if (bare.includes(':') || /^\d+\.\d+\.\d+\.\d+$/.test(bare)) return bare;
  const { lookup } = await import('node:dns/promises');
  return (await lookup(bare)).address;
}

export async function openListener({ port = 8080, host, path, reusePort = false }: Endpoint): Promise<Listener> {
  const { binding } = addon();
  if (path !== undefined) {
    if (typeof path !== 'string' || path === '') throw new TypeError('path must name a Unix socket');
    const descriptor = binding.listen({ host: '', port: 0, path, reusePort });
    if (descriptor < 0) throw Object.assign(systemError(descriptor, 'listen', path), { address: path });
    return { descriptor, address: path, port: 0 };
  }

  const wanted = checkPort(port);
  let address = host ? await numericAddress(host) : '::';
  let descriptor = binding.listen({ host: address, port: wanted, path: '', reusePort });
  // A machine without IPv6.
  if (descriptor < 0 && !host && /^(EAFNOSUPPORT|EADDRNOTAVAIL)$/.test(systemError(descriptor, '').code ?? '')) {
    address = '0.0.0.0';
    descriptor = binding.listen({ host: address, port: wanted, path: '', reusePort });
  }
  if (descriptor < 0) {
    throw Object.assign(systemError(descriptor, 'listen', `${address}:${wanted}`), { address, port: wanted });
  }
  return { descriptor, address, port: binding.portOf(descriptor) };
}

/**
 * Gives a descriptor for a child process to inherit, in place of the listener itself: a spawn may make what it hands
 * down blocking, for every process that shares it. The secret so stays out of the environment and the command line.
 */
export function sealListener(listener: Listener, secret: string): number {
  const envelope = addon().binding.sealEnvelope(listener.descriptor, secret);
  if (envelope < 0) throw systemError(envelope, 'sendmsg');
  return envelope;
}

/** What a child is told. A primary that has run since an earlier release hands down the descriptor itself. */
export type HandedListener = Omit<Listener, 'descriptor'> & ({ envelope: number } | { descriptor: number });

export function adoptListener(handed: HandedListener): { listener: Listener; secret: string } {
  const { binding } = addon();
  const opened = 'envelope' in handed ? binding.openEnvelope(handed.envelope) : { ...handed, note: '' };
  const descriptor = opened.descriptor < 0 ? opened.descriptor : binding.adopt(opened.descriptor);
  if (descriptor < 0) throw systemError(descriptor, 'listen');
  return { listener: { descriptor, address: handed.address, port: handed.port }, secret: opened.note };
}
