import { closeSync } from 'node:fs';
import type { Socket } from 'node:net';
import { addon, systemError } from './addon.js';
import { type Hosts, openEach, type Place } from './addresses.js';

export interface Endpoint {
  /** 8080 by default. 0 picks a free port. */
  port?: number;
  /** An address or a name, or a list of them that share the port. All interfaces by default. */
  host?: Hosts;
  /** A Unix socket, in place of host and port. */
  path?: string;
  /** Lets several processes listen on the port (SO_REUSEPORT). */
  reusePort?: boolean;
}

/** Connections that node:net accepts, in this process or another. They have not been read from. */
export interface Feed {
  /** `close` is for when that process dismisses this one. */
  start(serve: (socket: Socket) => void, close: () => Promise<void>): void;
  stop(): Promise<void>;
}

export interface Listener {
  /** One for each address, or none if it has a feed. */
  descriptors: number[];
  /** The numeric addresses, or the Unix socket's path. */
  addresses: string[];
  /** 0 for a Unix socket. */
  port: number;
  feed?: Feed;
}

export function checkPath(path: unknown): string {
  if (typeof path !== 'string' || path === '') throw new TypeError('path must name a Unix socket');
  return path;
}

function openSocket(
  { host, port, ipv6Only }: Place,
  reusePort: boolean,
): { descriptor: number; address: string; port: number } {
  const { binding } = addon();
  let address = host ?? '::';
  const listen = (): number => binding.listen({ host: address, port, path: '', reusePort, ipv6Only });
  let descriptor = listen();
  // A machine without IPv6.
  if (descriptor < 0 && !host && /^(EAFNOSUPPORT|EADDRNOTAVAIL)$/.test(systemError(descriptor, '').code ?? '')) {
    address = '0.0.0.0';
    descriptor = listen();
  }
  if (descriptor < 0) throw Object.assign(systemError(descriptor, 'listen', `${address}:${port}`), { address, port });
  return { descriptor, address, port: binding.portOf(descriptor) };
}

export async function openListener(endpoint: Endpoint): Promise<Listener> {
  const { path, reusePort = false } = endpoint;
  if (path !== undefined) {
    const descriptor = addon().binding.listen({ host: '', port: 0, path: checkPath(path), reusePort, ipv6Only: false });
    if (descriptor < 0) throw Object.assign(systemError(descriptor, 'listen', path), { address: path });
    return { descriptors: [descriptor], addresses: [path], port: 0 };
  }
  const sockets = await openEach(
    endpoint,
    (place) => openSocket(place, reusePort),
    ({ descriptor }) => closeSync(descriptor),
  );
  return {
    descriptors: sockets.map(({ descriptor }) => descriptor),
    addresses: sockets.map(({ address }) => address),
    port: sockets[0].port,
  };
}

export function closeListener({ descriptors }: Listener): void {
  for (const descriptor of descriptors) closeSync(descriptor);
}

/** The file that a Unix socket leaves behind. One in the abstract namespace has none. */
export function socketFileOf({ addresses: [address], port }: Listener): string | undefined {
  return port === 0 && !address.startsWith('\0') ? address : undefined;
}

/**
 * Gives a descriptor for a child process to inherit, in place of the socket itself: a spawn may make what it hands
 * down blocking, for every process that shares it. The secret so stays out of the environment and the command line.
 */
export function sealSocket(descriptor: number, secret: string): number {
  const envelope = addon().binding.sealEnvelope(descriptor, secret);
  if (envelope < 0) throw systemError(envelope, 'sendmsg');
  return envelope;
}

/** The first address stands apart, since a primary and its child may be of different releases. */
interface Whereabouts {
  address: string;
  moreAddresses?: string[];
  port: number;
}

/**
 * What a child is told. The envelopes of further addresses follow the first, in order. A primary that has run since an
 * earlier release hands down the descriptor itself.
 */
export type HandedListener = Whereabouts & ({ envelope: number } | { descriptor: number });

/** What a child is told whose primary has no addon, and deals connections out. */
export type DealtListener = Whereabouts & { dealt: true };

export const addressesIn = ({ address, moreAddresses = [] }: Whereabouts): string[] => [address, ...moreAddresses];

export function adoptListener(handed: HandedListener): { listener: Listener; secret: string } {
  const { binding } = addon();
  const addresses = addressesIn(handed);
  const opened = addresses.map((_, index) =>
    'envelope' in handed ? binding.openEnvelope(handed.envelope + index) : { ...handed, note: '' },
  );
  const descriptors = opened.map(({ descriptor }) => (descriptor < 0 ? descriptor : binding.adopt(descriptor)));
  for (const descriptor of descriptors) if (descriptor < 0) throw systemError(descriptor, 'listen');
  return { listener: { descriptors, addresses, port: handed.port }, secret: opened[0].note };
}
