// What a JavaScript object is to WebRPC: a record of fields, or something that fields would misrepresent.
import { Double } from 'bson';

export type Fields = Record<string, unknown>;

/** Sends a whole number as a double, for a peer whose parameter is one. It arrives as a number. */
export function double(value: number): number {
  return new Double(value) as unknown as number;
}

/** Unlike instanceof, it knows the objects of another realm, such as a test runner's or a frame's. */
export function tagOf(value: object): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

export function isPlain(value: object): boolean {
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Object.prototype || prototype === null) return true;
  return Object.getPrototypeOf(prototype) === null && prototype.constructor?.name === 'Object';
}

function isError(value: object): boolean {
  return value instanceof Error || (!(value instanceof Object) && tagOf(value) === 'Error');
}

/** Tells an instance that keeps its content out of sight from a record that happens to be empty. */
function hidesContent(value: object): boolean {
  if (tagOf(value) !== 'Object' || Reflect.ownKeys(value).length > 0) return true;
  if ('toJSON' in value || Symbol.iterator in value || Symbol.asyncIterator in value) return true;
  for (let heir = value; !isPlain(heir); ) {
    heir = Object.getPrototypeOf(heir);
    for (const [name, { value: member }] of Object.entries(Object.getOwnPropertyDescriptors(heir))) {
      if (typeof member !== 'function') return true;
      // Only its source tells that a class has private fields.
      if (name === 'constructor' && /\.#/.test(Function.prototype.toString.call(member))) return true;
    }
  }
  return false;
}

const ADVICE: Record<string, string> = {
  Set: 'Send an array',
  URL: 'Send its href',
  RegExp: 'Send its source and flags',
  Error: 'Throw it, or send its message',
  Promise: 'Await it first',
};

function whyNot(value: object): string {
  const tag = isError(value) ? 'Error' : tagOf(value);
  const isBytes = ArrayBuffer.isView(value) || tag.endsWith('ArrayBuffer');
  const advice = isBytes ? 'Send an array, or a Uint8Array' : (ADVICE[tag] ?? 'Send plain data');
  return `its class, ${value.constructor?.name || tag}, keeps its content outside its fields. ${advice}`;
}

/** The fields of a class's instance or of a Map, or else why it is no record. */
export function fieldsOf(value: object): Map<string, unknown> | string {
  const tag = tagOf(value);
  if (value instanceof Map || tag === 'Map') {
    const map = value as Map<string, unknown>;
    for (const key of map.keys()) if (typeof key !== 'string') return 'it is a Map with a key that is no string';
    return map;
  }
  const isBuiltIn = tag !== 'Object' && tag in globalThis;
  if (isBuiltIn || isError(value) || value instanceof Set || ArrayBuffer.isView(value)) return whyNot(value);
  // An instance's own functions are methods, like those of its class.
  const entries = Object.entries(value).filter(([, field]) => typeof field !== 'function');
  return entries.length === 0 && hidesContent(value) ? whyNot(value) : new Map(entries);
}
