import type { X509Certificate } from 'node:crypto';

export interface CallOptions {
  /** In milliseconds. The peer is not told, and its answer is dropped. */
  timeout?: number;
  signal?: AbortSignal;
}

export interface PeerInfo {
  /** The target of the request that opened the link, or on the client the URL that it connected to. */
  url: string;
  /** These three are known on the server. */
  ip?: string;
  headers?: Readonly<Record<string, string | undefined>>;
  certificate?: X509Certificate;
}

/** One connection to a peer whose interface is `Remote`. */
export interface RpcLink<Remote = unknown> {
  readonly peer: Peer<Remote>;
  readonly info: PeerInfo;
  /** Yours, for what belongs to this link alone, such as who has logged in. */
  readonly data: Record<string, unknown>;
  /** Settles when the link has closed, from either side. */
  readonly closed: Promise<{ code: number; reason: string }>;
  /** Calls in flight reject. */
  close(): Promise<void>;
}

declare const COLLECTION: unique symbol;

/** Items that are picked by the fields of `Key`. `Own` are the methods of the collection itself. */
export interface Collection<Key extends object, Item, Own = unknown> {
  readonly [COLLECTION]: { key: Key; item: Item; own: Own };
}

type Caller<Args extends unknown[], Result> = (
  ...args: Args extends []
    ? [args?: undefined, options?: CallOptions]
    : [] extends Args
      ? [args?: Args[0], options?: CallOptions]
      : [args: Args[0], options?: CallOptions]
) => Promise<Awaited<Result>>;

/** An interface as its caller sees it. */
export type Peer<T> = {
  readonly [Name in keyof T]-?: T[Name] extends (...args: infer Args) => infer Result
    ? Caller<Args, Result>
    : T[Name] extends Collection<infer Key, infer Item, infer Own>
      ? Peer<Own> & { at(key: Key): Peer<Item> }
      : Peer<T[Name]>;
};

/** An interface as it is implemented. An item's methods get its collections' keys among their arguments. */
export type Implementation<T, Remote = T, Keys = unknown> = {
  [Name in keyof T]: T[Name] extends (...args: infer Args) => infer Result
    ? (
        args: (Args extends [] ? object : NonNullable<Args[0]>) & Keys,
        link: RpcLink<Remote>,
        user: unknown,
      ) => Awaited<Result> | Promise<Awaited<Result>>
    : T[Name] extends Collection<infer Key, infer Item, infer Own>
      ? Implementation<Own, Remote, Keys> & Implementation<Item, Remote, Keys & Key>
      : Implementation<T[Name], Remote, Keys>;
};

export interface LinkOptions<Remote = unknown> {
  /** Runs before every call, but for those marked `auth: false`. It gives the user, or something falsy to refuse. */
  authenticate?: (link: RpcLink<Remote>) => unknown;
  /** For calls that name none. By default a call waits as long as the link is open. */
  timeout?: number;
  /** Calls in flight in each direction: 1,024 by default. */
  maxCalls?: number;
  /** The largest packet that the peer takes, in bytes. A call that would pass it rejects, and the link goes on. */
  maxMessage?: number;
}
