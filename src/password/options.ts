import { warnOfNames } from '../engine/settings.js';

// Every function takes all of these, so that one object can serve a program's calls.
const SHARED = ['N', 'r', 'p', 'length', 'maxMemory'];

export function checkOptions(subject: string, options: unknown, ...more: string[]): void {
  warnOfNames(subject, options, [...SHARED, ...more]);
}
