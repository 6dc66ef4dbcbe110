// A request's headers for a mounted handler.
import { inspect } from 'node:util';
import { headerName } from '../../http/header-values.js';
import { standIn } from '../../http/stand-in.js';

export type HeaderRecord = Readonly<Record<string, string | undefined>>;

/** One by one, which is about twice as fast as through a constructor. */
export function fillHeaders(headers: Headers, record: HeaderRecord): Headers {
  for (const name of Object.keys(record)) headers.append(name, record[name] as string);
  return headers;
}

const SOURCE = Symbol('source');

interface Source {
  readonly record: HeaderRecord;
  real: Headers | undefined;
}

function realOf({ [SOURCE]: source }: LightHeaders): Headers {
  source.real ??= fillHeaders(new Headers(), source.record);
  return source.real;
}

/** Most handlers only look up a few names, and real Headers would check every line first. */
class LightHeaders {
  declare readonly [SOURCE]: Source;

  constructor(record: HeaderRecord) {
    this[SOURCE] = { record, real: undefined };
  }

  get(...args: [name: string]): string | null {
    const { record, real } = this[SOURCE];
    const known = real === undefined && typeof args[0] === 'string' ? headerName(args[0]) : undefined;
    const value = known ? (record[known.lower] ?? null) : undefined;
    return value === null || typeof value === 'string' ? value : realOf(this).get(...args);
  }

  has(...args: [name: string]): boolean {
    const known = typeof args[0] === 'string' && headerName(args[0]);
    return known ? this.get(args[0]) !== null : realOf(this).has(...args);
  }

  forEach(callback: (value: string, name: string, headers: object) => void, self: unknown = undefined): void {
    const real = realOf(this);
    // Its third argument is the object that was asked.
    real.forEach(typeof callback === 'function' ? (value, name) => callback.call(self, value, name, this) : callback);
  }

  [Symbol.iterator](): Iterator<[string, string]> {
    return realOf(this).entries();
  }

  [inspect.custom](): Headers {
    return realOf(this);
  }
}

let Real: typeof Headers | undefined;

export function lightHeaders(record: HeaderRecord): Headers {
  if (Real === undefined) {
    Real = Headers;
    standIn(LightHeaders.prototype, Real.prototype, realOf);
    LightHeaders.prototype.constructor = Real;
  }
  return Real === Headers ? (new LightHeaders(record) as unknown as Headers) : fillHeaders(new Headers(), record);
}
