import { parseParameterised, splitList } from './header-values.js';
import { lazily } from './lazy.js';

const net = lazily<typeof import('node:net')>('node:net');

/**
 * Whose forwarding headers count: nobody's (false), everybody's (true), those of so many hops, or those of these
 * addresses and CIDR ranges, among which "loopback" and "private" name the usual ones.
 */
export type TrustProxy = boolean | number | string | string[];

/** `hop` is 0 for the peer of the socket. */
export type Trust = (address: string, hop: number) => boolean;

export interface Origin {
  ip: string;
  protocol: string | undefined;
  host: string | undefined;
}

const NAMED_RANGES: Record<string, string[]> = {
  loopback: ['127.0.0.0/8', '::1'],
  private: ['10.0.0.0/8', '172.16.0.0/12', '192.168.0.0/16', 'fc00::/7'],
};

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return address.includes(':') ? 'ipv6' : 'ipv4';
}

export function compileTrust(option: TrustProxy = false): Trust | undefined {
  if (typeof option === 'boolean') return option ? () => true : undefined;
  if (typeof option === 'number') return (_, hop) => hop < option;
  if (![option].flat().every((entry) => typeof entry === 'string')) {
    throw new TypeError('trustProxy takes true, false, a number of hops, or addresses and ranges as strings');
  }
  const entries = [option].flat().flatMap((entry) => splitList(entry.toLowerCase()));
  const ranges = new (net().BlockList)();
  for (const range of entries.flatMap((entry) => (Object.hasOwn(NAMED_RANGES, entry) ? NAMED_RANGES[entry] : entry))) {
    const [, address = '', bits] = /^([^/]+)(?:\/(\d+))?$/.exec(range) ?? [];
    if (!net().isIP(address)) {
      throw new TypeError(`trustProxy takes addresses, CIDR ranges, "loopback" and "private", not "${range}"`);
    }
    if (bits === undefined) ranges.addAddress(address, familyOf(address));
    else ranges.addSubnet(address, Number(bits), familyOf(address));
  }
  // The peer of a Unix socket has no address, and is on this machine.
  return (address) => (address === '' ? entries.includes('loopback') : ranges.check(address, familyOf(address)));
}

// Proxies add ports, brackets and the IPv4-mapped form.
function bareAddress(text = ''): string | undefined {
  const address = text.replace(/^\[(.*)\](:\d+)?$|^([\d.]+):\d+$/, '$1$3').replace(/^::ffff:(?=\d+\.)/i, '');
  return net().isIP(address) ? address.toLowerCase() : undefined;
}

type Header = (name: string) => string | undefined;

// A proxy passes the headers that it does not write on from the client, so one family must win whole.
function hopsOf(header: Header): { addresses: string[]; protocols: string[]; hosts: string[] } {
  const forwardedFor = header('x-forwarded-for') ?? header('x-real-ip');
  const forwarded = forwardedFor === undefined ? header('forwarded') : undefined;
  if (forwarded === undefined) {
    return {
      addresses: splitList(forwardedFor),
      protocols: splitList(header('x-forwarded-proto')),
      hosts: splitList(header('x-forwarded-host')),
    };
  }
  const elements = splitList(forwarded).map((element) => parseParameterised(`;${element}`).parameters);
  const column = (name: string): string[] => elements.map((element) => element.get(name) ?? '');
  return { addresses: column('for'), protocols: column('proto'), hosts: column('host') };
}

/** Walks back from the socket's peer for as long as each hop is trusted. */
export function forwardedOrigin(peer: string, header: Header, trust: Trust): Origin {
  if (!trust(peer, 0)) return { ip: peer, protocol: undefined, host: undefined };
  const { addresses, protocols, hosts } = hopsOf(header);
  let ip = peer;
  let hops = 0;
  do {
    const previous = bareAddress(addresses.at(-1 - hops));
    if (previous === undefined) break;
    ip = previous;
  } while (trust(ip, ++hops));
  const outermost = (values: string[]): string => values[Math.max(values.length - Math.max(hops, 1), 0)] ?? '';
  const protocol = outermost(protocols).toLowerCase().replace(/^ws/, 'http');
  const host = outermost(hosts);
  return {
    ip,
    protocol: protocol === 'http' || protocol === 'https' ? protocol : undefined,
    host: /^[\w.:[\]-]+$/.test(host) ? host : undefined,
  };
}
