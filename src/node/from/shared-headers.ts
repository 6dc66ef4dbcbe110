import type { ServerResponse } from 'node:http';
import { field } from '../../http/field.js';
import type { Field } from '../../http/header-values.js';
import type { Outgoing } from '../../http/outgoing.js';

/** Each side adds its own to these, and neither means to replace the other's. */
const LISTS = /^(set-cookie|vary)$/;

function valuesOf(fields: readonly Field[], lower: string): string[] {
  return fields.filter(({ name }) => name.lower === lower).map(({ value }) => value);
}

/** Keeps the headers of `ctx.res` and of `res` alike, as a request passes from one side to the other. */
export class SharedHeaders {
  /** What both had when they last met. */
  private shared: readonly Field[] = [];

  constructor(
    private readonly ours: Outgoing,
    private readonly theirs: ServerResponse,
  ) {}

  /** Gives `res` what has changed in `ctx.res`. */
  push(): void {
    const { shared, theirs } = this;
    const now = this.ours.allFields();
    if (now.length === shared.length && now.every((one, i) => one === shared[i])) return;
    const [before, after] = [new Set(shared), new Set(now)];
    const changed = [...shared.filter((one) => !after.has(one)), ...now.filter((one) => !before.has(one))];
    for (const [lower, spelling] of new Map(changed.map(({ name }) => [name.lower, name.spelling]))) {
      const values = valuesOf(now, lower);
      if (LISTS.test(lower)) {
        const known = new Set([...valuesOf(shared, lower), ...values]);
        values.push(...[theirs.getHeader(lower) ?? []].flat().flatMap((one) => (known.has(`${one}`) ? [] : `${one}`)));
      }
      if (values.length === 0) theirs.removeHeader(lower);
      else theirs.setHeader(spelling, values.length === 1 ? values[0] : values);
    }
    this.shared = [...now];
  }

  /** Gives `ctx.res` the headers of `res`. With `ofBody`, new ones go when the response is replaced, but for cookies. */
  pull(ofBody: boolean): void {
    const { shared, ours, theirs } = this;
    if (ours.settled) return;
    const fields: Field[] = [];
    const add = (spelling: string, value: unknown): void => {
      const made = field(spelling, `${value}`, ofBody && !(spelling.length === 10 && /^set-cookie$/i.test(spelling)));
      const isSame = (one: Field | undefined): boolean =>
        one?.name.lower === made.name.lower && one.value === made.value;
      fields.push(isSame(shared[fields.length]) ? shared[fields.length] : (shared.find(isSame) ?? made));
    };
    for (const spelling of (theirs as unknown as { getRawHeaderNames(): string[] }).getRawHeaderNames()) {
      const value = theirs.getHeader(spelling);
      if (Array.isArray(value)) for (const one of value) add(spelling, one);
      else add(spelling, value);
    }
    const meanwhile = ours.allFields().filter((one, i) => one !== shared[i] && !shared.includes(one));
    this.shared = fields;
    ours.fields = fields.concat(meanwhile);
    ours.prepared = undefined;
  }
}
