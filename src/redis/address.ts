// No message here repeats an address that was given, since it may hold a password.
import { isIPv6 } from 'node:net';
import { checkNames } from '../engine/settings.js';

export interface Address {
  host: string;
  port: number;
}

export interface Login {
  username?: string;
  password?: string;
}

/** An address with what its URL says besides. */
export interface GivenAddress extends Address, Login {
  db?: number;
  secure?: boolean;
  /** Options for ioredis, such as "?family=6". */
  query?: string;
}

const bracketed = (host: string): string => (isIPv6(host) ? `[${host}]` : host);

export const nameOf = ({ host, port }: Address): string => `${bracketed(host)}:${port}`;

export const isUrl = (text: string): boolean => /^rediss?:\/\//i.test(text) && URL.canParse(text);

function decode(subject: string, text: string): string | undefined {
  try {
    return decodeURIComponent(text) || undefined;
  } catch {
    throw new TypeError(`${subject} has a % in its user or password. In a URL, write it as %25`);
  }
}

export function parseUrl(subject: string, text: string, defaultPort: number): GivenAddress {
  const url = new URL(text);
  const db = Number.parseInt(url.pathname.slice(1), 10);
  return {
    host: url.hostname.replace(/^\[|\]$/g, '') || 'localhost',
    port: Number(url.port || defaultPort),
    username: decode(subject, url.username),
    password: decode(subject, url.password),
    db: Number.isNaN(db) ? undefined : db,
    secure: url.protocol === 'rediss:',
    query: url.search,
  };
}

function parseAddress(subject: string, given: unknown, defaultPort: number): GivenAddress {
  let text = typeof given === 'string' || given instanceof URL ? bracketed(String(given).trim()) : '';
  if (given && typeof given === 'object' && !(given instanceof URL) && !Array.isArray(given)) {
    checkNames(subject, given, ['host', 'port']);
    const { host, port = defaultPort } = given as Partial<Address>;
    if (typeof host === 'string') text = `${bracketed(host)}:${port}`;
  }
  if (!text.includes('://')) text = `redis://${text}`;
  // A number alone is a port that lacks its host, though a resolver would take it for an IP address.
  if (isUrl(text) && /^(?!\d+$)[\w.:[\]-]+$/.test(new URL(text).hostname) && /^\/?\d*$/.test(new URL(text).pathname)) {
    const address = parseUrl(subject, text, defaultPort);
    if (address.port > 0) return address;
  }
  throw new TypeError(`${subject} must be "host:${defaultPort}", a redis:// or rediss:// URL, or { host, port }`);
}

/** Takes a list, one address, or a string with commas, as an environment variable has it. */
export function parseAddresses(subject: string, given: unknown, defaultPort: number): GivenAddress[] {
  // A comma that is followed by an @ before any new URL lies in a password.
  const split = (text: string): string[] => text.split(/,(?![^/@]*@)/).filter((part) => part.trim());
  const list = [given].flat().flatMap((one) => (typeof one === 'string' ? split(one) : [one]));
  if (list.length === 0) throw new TypeError(`${subject} needs at least one address, such as "host:${defaultPort}"`);
  return list.map((one, index) => parseAddress(`${subject}[${index}]`, one, defaultPort));
}
