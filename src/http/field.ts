import { type Field, headerName, headerValue } from './header-values.js';

/** Headers that a responder has checked and encoded once, for many responses. */
export interface PreparedFields {
  readonly fields: readonly Field[];
  readonly lines: Buffer;
}

const REMEMBERED_VALUE = 256;

export function field(spelling: string, value: string | number, ofBody: boolean): Field {
  const name = headerName(spelling);
  if (name === undefined) throw new TypeError(`${JSON.stringify(spelling)} cannot be the name of a header`);
  // Middleware sets the same few headers on every response, so a value that repeats is checked and encoded once.
  const { last } = name;
  if (last !== undefined && last.value === value && last.ofBody === ofBody) {
    last.line ??= Buffer.from(linesOf([last]), 'latin1');
    return last;
  }
  const made = { name, value: headerValue(spelling, value), ofBody, line: undefined };
  if (made.value.length <= REMEMBERED_VALUE) name.last = made;
  return made;
}

export function linesOf(fields: readonly Field[]): string {
  return fields.map(({ name, value }) => `${name.spelling}: ${value}\r\n`).join('');
}
