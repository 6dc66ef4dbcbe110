import type { ConnectionOptions } from 'node:tls';
import type { Logger } from '../http/logger.js';

/** "host:port", "host", a redis:// or rediss:// URL, or its parts. */
export type RedisAddress = string | URL | { host: string; port?: number | string };

/** Give one of `url`, `sentinels` with `master`, and `cluster`. */
export interface RedisOptions {
  /** Such as redis://user:password@host:6379/0, or rediss:// for TLS. */
  url?: string | URL;
  /** The sentinels that know where `master` is. A string may list several, with commas between them. */
  sentinels?: RedisAddress | readonly RedisAddress[];
  /** The name under which the sentinels monitor the primary, such as "mymaster". */
  master?: string;
  /** Some nodes of a cluster, which name the rest. `true` starts from `url`. */
  cluster?: RedisAddress | readonly RedisAddress[] | boolean;
  /** An ACL user of the servers that hold the data. */
  username?: string;
  password?: string;
  /** The database's number: 0 by default, and in a cluster. */
  db?: number;
  /** `true`, or options for a private authority or a client certificate. */
  tls?: ConnectionOptions | boolean;
  /** For sentinels whose login differs from the primary's. */
  sentinelUsername?: string;
  sentinelPassword?: string;
  /** For sentinels whose TLS differs from the primary's. */
  sentinelTls?: ConnectionOptions | boolean;
  /** What every key starts with: "picoveb" by default. */
  prefix?: string;
  /** How long Redis may take to accept or answer, in milliseconds: 5,000 by default. */
  timeout?: number;
}

export interface RedisBackendOptions extends RedisOptions {
  /** Hubs of one name share a log: "default" unless given. */
  name?: string;
  /** Is told when Redis leaves and returns. */
  logger?: Logger;
}
