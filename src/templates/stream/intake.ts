// A streaming render owns its data from the call on, though it may get to a part late, or never.
import { Readable } from 'node:stream';
import { types } from 'node:util';
import { readerOf } from '../../http/puller.js';
import { isAsyncList } from '../values.js';

const VALUE_LIMIT = 100_000;
const DEPTH_LIMIT = 8;

function ignore(): void {}

/** Gives `take` each value that an object holds, until it returns false. No getter runs. */
function eachHeld(owner: object, take: (value: unknown) => boolean): void {
  const field = (key: string | number): boolean => take(Object.getOwnPropertyDescriptor(owner, key)?.value);
  if (Array.isArray(owner)) {
    for (let index = 0; index < owner.length; index++) if (!field(index)) return;
  } else if (types.isMap(owner) || types.isSet(owner)) {
    const values = types.isMap(owner) ? Map.prototype.values.call(owner) : Set.prototype.values.call(owner);
    for (const value of values) if (!take(value)) return;
  } else if (!ArrayBuffer.isView(owner)) {
    Object.keys(owner).every(field);
  }
}

/**
 * Keeps a promise or a Node stream that fails before it is read from ending the process. Its reader still gets the
 * error. The nearest values come first, so that one long list does not use up the limit of its neighbours.
 */
export function holdFailures(data: unknown, limit = VALUE_LIMIT): void {
  if (typeof data !== 'object' || data === null) return;
  const seen = new Set<object>();
  let left = limit;
  const walk = (start: unknown): void => {
    let found: object[] = [];
    const take = (value: unknown): boolean => {
      if (typeof value === 'object' && value !== null && !seen.has(value) && !types.isProxy(value)) {
        seen.add(value);
        // Not its own then(), which starts a lazy query.
        if (types.isPromise(value)) Promise.prototype.then.call(value, walk).catch(ignore);
        else if (!(value instanceof Readable)) found.push(value);
        else if (!value.listeners('error').includes(ignore)) value.on('error', ignore);
      }
      return --left > 0;
    };
    take(start);
    for (let depth = 0; depth < DEPTH_LIMIT && found.length > 0; depth++) {
      const owners = found;
      found = [];
      for (const owner of owners) if (left > 0) eachHeld(owner, take);
    }
  };
  walk(data);
}

/** For a render that cannot start: closes the data's own async iterables, and those that its promises give. */
export function closeSources(data: unknown): void {
  const close = (value: unknown): unknown => {
    // A server's request is there for its fields, and its connection has yet to carry the error.
    const isSource = isAsyncList(value) && !('httpVersion' in value && 'method' in value && value.method);
    return isSource && readerOf(value).cancel();
  };
  eachHeld(Object(data), (value) => {
    if (types.isPromise(value)) Promise.prototype.then.call(value, close).catch(ignore);
    else new Promise((resolve) => resolve(close(value))).catch(ignore);
    return true;
  });
}
