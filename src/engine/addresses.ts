// What `host` and `port` mean, for both engines.

/** One socket to open. */
export interface Place {
  /** Numeric. Without one, all interfaces. */
  host: string | undefined;
  port: number;
  ipv6Only: boolean;
}

export type Hosts = string | readonly string[];

const MOST_HOSTS = 64;
const PORT_TRIES = 32;

const isIpv6 = (address: string): boolean => address.includes(':');
const wildcardFor = (address: string): string => (isIpv6(address) ? '::' : '0.0.0.0');

function checkPort(port: unknown): number {
  // A port often comes straight from the environment.
  const number = typeof port === 'string' && port.trim() !== '' ? Number(port) : port;
  if (typeof number === 'number' && Number.isInteger(number) && number >= 0 && number <= 65535) return number;
  const error = new RangeError(`port must be a whole number from 0 to 65535, not ${JSON.stringify(port)}`);
  throw Object.assign(error, { code: 'ERR_SOCKET_BAD_PORT' });
}

/** An empty list or entry is more likely an unset variable than a wish for all interfaces. */
function checkHosts(hosts: unknown): string[] {
  const isName = (host: unknown): host is string => typeof host === 'string' && host.trim() !== '';
  const all: unknown[] = Array.isArray(hosts) ? [...hosts] : [];
  if (all.length > 0 && all.length <= MOST_HOSTS && all.every(isName)) return all.map((host) => host.trim());
  throw new TypeError(
    `host must be an address or a name, or a list of 1 to ${MOST_HOSTS}, not ${JSON.stringify(hosts)}`,
  );
}

async function numericAddress(host: string): Promise<string> {
  const bare = host.replace(/^\[(.*)\]$/, '$1');
  if (isIpv6(bare) || /^\d+\.\d+\.\d+\.\d+$/.test(bare)) return bare;
  const { lookup } = await import('node:dns/promises');
  return (await lookup(bare)).address;
}

/** One spelling for each address. One with a zone, or a wrong one, is left for the system to judge. */
function canonical(address: string): string {
  const url = `http://[${address}]`;
  if (!URL.canParse(url)) return address;
  const short = new URL(url).hostname.slice(1, -1);
  const mapped = /^::ffff:(\w+):(\w+)$/
    .exec(short)
    ?.slice(1)
    .map((half) => Number.parseInt(half, 16));
  return mapped ? mapped.flatMap((half) => [half >> 8, half & 255]).join('.') : short;
}

/** The system would refuse an address twice, or beside the wildcard that covers it. */
async function addressesOf(hosts: Hosts | undefined): Promise<(string | undefined)[]> {
  if (!hosts) return [undefined];
  if (typeof hosts === 'string') return [await numericAddress(hosts)];
  const all = (await Promise.all(checkHosts(hosts).map(numericAddress))).map(canonical);
  return [...new Set(all.map((address) => (all.includes(wildcardFor(address)) ? wildcardFor(address) : address)))];
}

/** Opens a socket on each address, all on one port. If one fails, none stays open. */
export async function openEach<T extends { port: number }>(
  { host: hosts, port = 8080 }: { host?: Hosts; port?: number },
  open: (place: Place) => T | Promise<T>,
  close: (socket: T) => void,
): Promise<T[]> {
  const wanted = checkPort(port);
  const addresses = await addressesOf(hosts);
  const hasIpv4 = addresses.some((address) => address !== undefined && !isIpv6(address));
  for (let tries = 1; ; tries++) {
    const sockets: T[] = [];
    try {
      for (const host of addresses) {
        sockets.push(await open({ host, port: sockets[0]?.port ?? wanted, ipv6Only: hasIpv4 && host === '::' }));
      }
      return sockets;
    } catch (error) {
      for (const socket of sockets) close(socket);
      // The port that the system picked for the first address may be taken on another.
      const unlucky = wanted === 0 && sockets.length > 0 && (error as NodeJS.ErrnoException).code === 'EADDRINUSE';
      if (!unlucky || tries === PORT_TRIES) throw error;
    }
  }
}
