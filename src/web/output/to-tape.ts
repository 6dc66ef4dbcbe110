// Generated code that notes a value on the tape. Each expression notes `lead` and `t`, or neither and gives false.
import { filter } from './filter.js';
import type { Target } from './generator.js';
import { FALSE, type Lead, Leads, NULL, TRUE } from './leads.js';
import type { Outline } from './outline.js';
import { tape } from './tape.js';
import { stringify } from './values.js';

// biome-ignore lint/suspicious/noControlCharactersInRegex: JSON must escape exactly these
const NEEDS_ESCAPE = /[\u0000-\u001f"\\\ud800-\udfff]/;

const { toJSON, toISOString, getTime } = Date.prototype;
/** Some programs replace these, to send dates in a form of their own. */
const DATES_ARE_NATIVE = [toJSON, toISOString, getTime].every((method) =>
  /^function \w+\(\) \{ \[native code\] \}$/.test(`${method}`),
);

function json(lead: Lead, text: string | undefined): boolean {
  if (text !== undefined) tape.json(lead, text);
  return text !== undefined;
}

function slow(lead: Lead, value: unknown, outline: Outline, place: string): boolean {
  return json(lead, stringify(filter(outline, value, place)));
}

function otherScalar(lead: Lead, value: unknown, outline: Outline, place: string): boolean {
  if (!(value instanceof Date && value.toJSON === Date.prototype.toJSON)) return slow(lead, value, outline, place);
  if (!DATES_ARE_NATIVE || value.toJSON !== toJSON || value.toISOString !== toISOString) {
    return json(lead, JSON.stringify(value));
  }
  tape.time(lead, getTime.call(value));
  return true;
}

function scalar(lead: Lead, value: unknown, outline: Outline, place: string): boolean {
  if (typeof value === 'string') tape.text(lead, value);
  else if (typeof value === 'number') tape.number(lead, value);
  else if (typeof value === 'boolean') tape.mark(lead, value ? TRUE : FALSE);
  else return otherScalar(lead, value, outline, place);
  return true;
}

function putNull(lead: Lead): boolean {
  tape.mark(lead, NULL);
  return true;
}

function leadOf(comma: string, key: string): Lead {
  return NEEDS_ESCAPE.test(key) ? `${comma}${JSON.stringify(key)}:` : `${comma}"${key}":`;
}

export class ToTape implements Target {
  readonly leads: Leads = new Leads();
  readonly leading = 'lead, ';
  readonly scope: object = { tape, slow, scalar, json, putNull, leadOf, stringify };
  readonly any = 'json(lead, stringify(t))';

  slow(context: string): string {
    return `slow(lead, t, ${context})`;
  }

  scalar(context: string): string {
    return `scalar(lead, t, ${context})`;
  }

  orAbsent(present: string): string {
    return `(t !== undefined && (t === null ? putNull(lead) : ${present}))`;
  }

  array(item: string): string {
    const loop = `for (let i = 0; i < v.length; i++) {
      t = v[i], lead = i === 0 ? 0 : ${this.#lead(',')};
      if (!${item}) putNull(lead);
    }`;
    return this.#between('[', loop, ']');
  }

  object(members: [string, string][], other: string | undefined): string {
    const lines = members.map(
      ([name, value]) => `t = v[${name}], lead = empty ? ${this.#lead(`${name}:`)} : ${this.#lead(`,${name}:`)};
        if (${value}) empty = false;`,
    );
    if (other) {
      lines.push(`for (const key of Object.keys(v)) {
        if (${members.map(([name]) => `key === ${name} || `).join('')}typeof (t = v[key]) === 'function') continue;
        lead = leadOf(empty ? '' : ',', key);
        if (${other}) empty = false;
      }`);
    }
    return this.#between('{', `let empty = true;\n${lines.join('\n')}`, '}');
  }

  root(value: string): string {
    return `const lead = 0; if (!${value}) putNull(lead);`;
  }

  #between(open: string, body: string, close: string): string {
    return `tape.mark(lead, ${this.#lead(open)});\n${body}\ntape.mark(0, ${this.#lead(close)});\nreturn true;`;
  }

  #lead(text: string): string {
    return JSON.stringify(this.leads.add(text));
  }
}
