import type { CallOptions } from './types.js';
import { type Fields, fieldsOf, isPlain } from './values.js';

export type Call = (method: string, args: Fields, options?: CallOptions) => Promise<unknown>;

/** Spreading alone would turn a Map, a Date or a URL into no arguments at all. */
function named(given: unknown, taker: string): object | undefined {
  if (given === undefined) return undefined;
  if (typeof given !== 'object' || given === null || Array.isArray(given))
    throw new TypeError(`Arguments travel by name, so ${taker}() takes one object`);
  if (isPlain(given)) return given;
  const fields = fieldsOf(given);
  if (typeof fields === 'string') throw new TypeError(`The arguments of ${taker}() cannot be sent: ${fields}`);
  return Object.fromEntries(fields);
}

/** Each property is a name further along the path, and a call sends the path. */
export function peerOf(call: Call, path = '', keys: object = {}): unknown {
  const children = new Map<string, unknown>();
  const send = (args: unknown, options?: CallOptions): Promise<unknown> => {
    try {
      // The keys go first on the wire, and no argument replaces one.
      return call(path, { ...keys, ...named(args, path), ...keys }, options);
    } catch (error) {
      return Promise.reject(error);
    }
  };
  const at = (key: unknown): unknown => {
    try {
      return peerOf(call, path, { ...keys, ...named(key, `${path}.at`) });
    } catch (error) {
      return peerOf(() => Promise.reject(error), path);
    }
  };
  return new Proxy(path === '' ? {} : send, {
    get(_, name) {
      // Awaiting or logging a peer must not call it.
      if (name === Symbol.toPrimitive) return () => `[peer${path && `.${path}`}]`;
      if (typeof name === 'symbol' || name === 'then' || name === 'toJSON') return undefined;
      if (name === 'at') return at;
      if (!children.has(name)) children.set(name, peerOf(call, path ? `${path}.${name}` : name, keys));
      return children.get(name);
    },
  });
}
