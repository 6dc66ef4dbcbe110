import type { ConnectionOptions } from 'node:tls';
import type { Redis } from 'ioredis';
import { checkAmount, checkNames } from '../engine/settings.js';
import { requirePeer } from '../http/lazy.js';
import { type Address, type GivenAddress, isUrl, type Login, parseAddresses, parseUrl } from './address.js';
import type { RedisOptions } from './options.js';

const KEY_FORMAT = 'v1';
const FOR_SENTINELS = ['master', 'sentinelUsername', 'sentinelPassword', 'sentinelTls'] as const;
const NAMES = ['url', 'sentinels', 'cluster', 'username', 'password', 'db', 'tls', 'prefix', 'timeout'];

/** How to get into a server. */
export interface Access extends Login {
  db?: number;
  tls?: ConnectionOptions;
  query?: string;
  /** Is tried if the server asks for a login and there is none. */
  spare?: Login;
}

export type Target = Address & Access;

export type Deployment =
  | { kind: 'url'; target: Target }
  | { kind: 'sentinels'; sentinels: Target[]; master: string; access: Access }
  | { kind: 'cluster'; seeds: Address[]; access: Access };

export interface RedisSettings {
  Client: typeof Redis;
  deployment: Deployment;
  /** What every key starts with. */
  prefix: string;
  timeout: number;
  /** Hears the channels that a connection has subscribed to. A new socket has lost them. */
  onMessage?: (channel: string, text: string) => void;
}

/** An environment variable that is not set gives undefined or "". */
const isSet = (value: unknown): boolean => value !== undefined && value !== null && value !== '' && value !== false;

/** The one value that an option and the URLs give between them. */
function agreed<T>(caller: string, name: string, values: (T | undefined)[]): T | undefined {
  const [value, ...others] = new Set(values.filter(isSet));
  if (others.length > 0) throw new TypeError(`${caller} was given more than one ${name}. Give it once, or the same`);
  return value;
}

function loginOf(caller: string, ...sources: Login[]): Login {
  const [username, password] = (['username', 'password'] as const).map((name) => {
    const value = agreed(
      caller,
      name,
      sources.map((source) => source[name]),
    );
    if (value === undefined || typeof value === 'string') return value;
    throw new TypeError(`${caller} needs its ${name} as a string`);
  });
  return { username, password };
}

function dbOf(caller: string, { db }: RedisOptions, addresses: GivenAddress[]): number | undefined {
  if (isSet(db) && !/^\d+$/.test(String(db))) throw new TypeError(`${caller} needs a whole number as db, not ${db}`);
  return agreed(caller, 'db', [isSet(db) ? Number(db) : undefined, ...addresses.map((address) => address.db)]);
}

function tlsOf(given: RedisOptions['tls'], secure: boolean | undefined): ConnectionOptions | undefined {
  if (given && typeof given === 'object') return given;
  return given || secure ? {} : undefined;
}

/** Whether a list asks for TLS. One rediss:// is enough, so that no password leaves in the clear. */
function isSecure(caller: string, addresses: GivenAddress[], name: string, tls: RedisOptions['tls']): boolean {
  const secure = addresses.some((address) => address.secure);
  if (secure && tls === false) throw new TypeError(`${caller} was given rediss:// and ${name}: false. Leave one out`);
  return secure;
}

function accessOf(caller: string, options: RedisOptions, addresses: GivenAddress[], secure?: boolean): Access {
  const { query } = addresses[0];
  const db = dbOf(caller, options, addresses);
  return { ...loginOf(caller, options, ...addresses), db, tls: tlsOf(options.tls, secure), query };
}

function urlOf(caller: string, { url }: RedisOptions): GivenAddress {
  const text = typeof url === 'string' || url instanceof URL ? String(url).trim() : '';
  if (isUrl(text)) return parseUrl(`The url of ${caller}`, text, 6379);
  throw new TypeError(
    `${caller} needs a url such as redis://localhost:6379, or rediss:// for TLS. Or give sentinels with master, or cluster`,
  );
}

function single(caller: string, options: RedisOptions): Deployment {
  const address = urlOf(caller, options);
  return { kind: 'url', target: { ...address, ...accessOf(caller, options, [address], address.secure) } };
}

function cluster(caller: string, options: RedisOptions): Deployment {
  const given = options.cluster;
  const seeds = given === true ? [urlOf(caller, options)] : parseAddresses(`${caller}: cluster`, given, 6379);
  const access = accessOf(caller, options, seeds, isSecure(caller, seeds, 'tls', options.tls));
  if (access.db) throw new TypeError(`${caller} was given db ${access.db}, but a cluster has only 0. Use a prefix`);
  // Keys that one script changes get one slot by braces of our own, which a stray one would undo.
  if (!/^[^{}]*($|\{[^}]+\})/.test(options.prefix ?? '')) {
    throw new TypeError(`${caller} needs a prefix without braces on a cluster, or with a whole hash tag, as "{shop}"`);
  }
  return { kind: 'cluster', seeds, access };
}

function sentinels(caller: string, options: RedisOptions): Deployment {
  const { master, tls, sentinelTls } = options;
  if (typeof master !== 'string' || !master.trim()) {
    throw new TypeError(`${caller} needs master with sentinels: the name that they monitor, such as "mymaster"`);
  }
  const addresses = parseAddresses(`${caller}: sentinels`, options.sentinels, 26_379);
  const secure = isSecure(caller, addresses, 'sentinelTls', sentinelTls);
  const login = loginOf(caller, options);
  const own = { username: options.sentinelUsername, password: options.sentinelPassword };
  return {
    kind: 'sentinels',
    master: master.trim(),
    sentinels: addresses.map((address) => ({
      ...address,
      ...loginOf(`${caller}, for a sentinel,`, own, address),
      db: undefined,
      tls: tlsOf(sentinelTls ?? tls, secure),
      spare: login,
    })),
    access: {
      ...login,
      db: dbOf(caller, options, addresses),
      tls: tlsOf(tls, secure && tls !== false),
      spare: loginOf(caller, addresses[0]),
    },
  };
}

function deploymentOf(caller: string, options: RedisOptions): Deployment {
  const ways = (['url', 'sentinels', 'cluster'] as const).filter((name) => isSet(options[name]));
  if (options.cluster === true && ways[0] === 'url') ways.shift();
  if (ways.length > 1) {
    throw new TypeError(
      `${caller} was given ${ways.join(' and ')}. Give one, with username, password and tls beside it`,
    );
  }
  // "false" from an environment variable would switch it on.
  const text = (['tls', 'sentinelTls'] as const).find((name) => options[name] && typeof options[name] === 'string');
  if (text) throw new TypeError(`${caller} needs true, false or an object as ${text}`);
  if (ways[0] === 'sentinels') return sentinels(caller, options);
  const stray = FOR_SENTINELS.find((name) => isSet(options[name]));
  if (stray) throw new TypeError(`${caller} was given ${stray} without sentinels. Add them, or leave it out`);
  return ways[0] === 'cluster' ? cluster(caller, options) : single(caller, options);
}

/** `more` names the caller's own options. */
export function resolveSettings(caller: string, options: RedisOptions, more: string[] = []): RedisSettings {
  const given = options && typeof options === 'object' ? options : {};
  checkNames(caller, given, [...NAMES, ...FOR_SENTINELS, ...more]);
  return {
    deployment: deploymentOf(caller, given),
    Client: requirePeer<{ Redis: typeof Redis }>('ioredis', caller).Redis,
    prefix: `${given.prefix ?? 'picoveb'}:${KEY_FORMAT}:`,
    timeout: checkAmount('timeout', given.timeout ?? 5000, 100, 600_000),
  };
}
