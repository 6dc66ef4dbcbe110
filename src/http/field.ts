import { type Field, type HeaderName, headerName, headerValue } from './header-values.js';

export type { PreparedFields } from './header-values.js';

const REMEMBERED_VALUE = 256;

/** Throws for what cannot be a header's name. */
export function nameOf(spelling: string): HeaderName {
  const name = headerName(spelling);
  if (name === undefined) throw new TypeError(`${JSON.stringify(spelling)} cannot be the name of a header`);
  return name;
}

export function field(spelling: string, value: string | number, ofBody: boolean): Field {
  const name = nameOf(spelling);
  // Middleware sets the same few headers on every response, so a value that repeats is checked and encoded once.
  const { last } = name;
  if (last !== undefined && last.value === value && last.ofBody === ofBody) {
    last.line ??= Buffer.from(linesOf([last]), 'latin1');
    return last;
  }
  const made = { name, value: headerValue(spelling, value), ofBody, line: undefined, run: undefined };
  if (made.value.length <= REMEMBERED_VALUE) name.last = made;
  return made;
}

/** Of a record, in which a list makes a line for each value, or of Headers or a Map, which have no entries of their own. */
export function fieldsOf(headers: object): Field[] {
  const entries = Symbol.iterator in headers ? [...(headers as Iterable<[string, string]>)] : Object.entries(headers);
  return entries.flatMap(([name, values]) => [values].flat().map((one) => field(name, one, false)));
}

/** A middleware's header that never changes, with its line encoded. */
export function constantField(spelling: string, value: string | number): Field {
  const made = field(spelling, value, false);
  made.line ??= Buffer.from(linesOf([made]), 'latin1');
  return made;
}

/** The same fields, which HTTP/1 sends with one copy for as long as they stay together. */
export function runOf(given: readonly Field[]): readonly Field[] {
  const fields = given.map(({ name, value, ofBody, line }): Field => ({ name, value, ofBody, line, run: undefined }));
  if (fields.length > 1 && !fields.some(({ name }) => name.framing)) {
    fields[0].run = { fields, lines: Buffer.from(linesOf(fields), 'latin1') };
  }
  return fields;
}

export function linesOf(fields: readonly Field[]): string {
  return fields.map(({ name, value }) => `${name.spelling}: ${value}\r\n`).join('');
}
