import { checkNames } from '../engine/settings.js';

// Every function takes all of these, so that one object can serve a program's calls.
const SHARED = ['N', 'r', 'p', 'length', 'maxMemory'];

export function checkOptions(subject: string, options: unknown, ...more: string[]): void {
  const names = [...SHARED, ...more];
  // Other libraries take a salt or a cost in this place.
  if (typeof options !== 'object' || options === null || Symbol.iterator in options || 'then' in options) {
    throw new TypeError(`The options of ${subject} must be an object, with any of ${names.join(', ')}`);
  }
  checkNames(subject, options, names);
}
