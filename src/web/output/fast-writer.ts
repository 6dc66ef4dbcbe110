// Writes plain objects and arrays with generated code, and hands every other outline and value to `filter`.
import { filter } from './filter.js';
import { bare, type ObjectOutline, type Outline } from './outline.js';
import { stringify } from './values.js';

export type Writer = (value: unknown) => string;

// biome-ignore lint/suspicious/noControlCharactersInRegex: JSON must escape exactly these
const NEEDS_ESCAPE = /[\u0000-\u001f"\\\ud800-\udfff]/;
/** A schema that makes a new one at each level has no end. */
const MAX_FUNCTIONS = 500;

/** Like the functions below, it gives `undefined` for what JSON leaves out. */
function slow(value: unknown, outline: Outline, place: string): string | undefined {
  return stringify(filter(outline, value, place));
}

function scalar(value: unknown, outline: Outline, place: string): string | undefined {
  if (typeof value === 'string') return NEEDS_ESCAPE.test(value) ? JSON.stringify(value) : `"${value}"`;
  if (typeof value === 'number') return Number.isFinite(value) ? `${value}` : 'null';
  if (typeof value === 'boolean') return value ? 'true' : 'false';
  if (value instanceof Date && value.toJSON === Date.prototype.toJSON) return JSON.stringify(value);
  return slow(value, outline, place);
}

function isNothing(outline: Outline): boolean {
  return outline.kind === 'scalar' && outline.values?.every((value) => value === undefined || value === null) === true;
}

/** The outlines that a value may have when it is neither null nor absent. */
function optionsOf(given: Outline): Outline[] {
  const outline = bare(given);
  if (outline.kind === 'default') return optionsOf(outline.inner);
  if (outline.kind === 'union') return outline.options.flatMap(optionsOf);
  return isNothing(outline) ? [] : [outline];
}

function hasDefault(given: Outline): boolean {
  const outline = bare(given);
  return outline.kind === 'default' || (outline.kind === 'union' && outline.options.some(hasDefault));
}

/** The constants of an object's member, if it has only such as JSON can spell. */
function tagsOf(outline: Outline, key: string): readonly unknown[] {
  const member = outline.kind === 'object' ? outline.members.get(key) : undefined;
  const tag = member && bare(member);
  const values = tag?.kind === 'scalar' ? (tag.values ?? []) : [];
  return values.every((one) => typeof one === 'string' || typeof one === 'boolean' || Number.isFinite(one))
    ? values
    : [];
}

function isPlain({ members, others }: ObjectOutline): boolean {
  return others.every(({ test }) => !test) && ![...members.keys()].some((key) => key in Object.prototype);
}

/**
 * Generates one function for each outline. Joining strings in straight-line code takes about half the time of pruning
 * a copy for JSON.stringify on a small object, and the same on a long list. Names enter the code only as JSON strings.
 */
class Generator {
  readonly #names = new Map<Outline, string>();
  readonly #functions: string[] = [];
  readonly #outlines: Outline[] = [];

  compile(outline: Outline): Writer {
    const root = this.#write(outline, 'value', 'response');
    const constants = this.#outlines.map((_, index) => `const outline${index} = outlines[${index}];`);
    const source = `${[...constants, ...this.#functions].join('\n')}\nreturn (value) => ${root} ?? 'null';`;
    const scope = { outlines: this.#outlines, slow, scalar, stringify, nothing: () => undefined };
    return new Function(...Object.keys(scope), source)(...Object.values(scope));
  }

  /** An expression for the JSON text of `value`. */
  #write(outline: Outline, value: string, place: string): string {
    const context = `outline${this.#outlines.push(outline) - 1}, ${JSON.stringify(place)}`;
    const options = optionsOf(outline);
    const [only] = options;
    let call = `slow(t, ${context})`;
    if (only && options.every(({ kind }) => kind === 'scalar' || kind === 'opaque')) call = `scalar(t, ${context})`;
    else if (options.length === 1 && only.kind === 'any') call = 'stringify(t)';
    else {
      const name = options.length === 1 ? this.#function(only, place) : this.#byTag(options, place);
      if (!name) return `slow(${value}, ${context})`;
      call = `${name}(t) ?? slow(${value}, ${context})`;
    }
    if (hasDefault(outline)) return `((t = ${value}) == null ? slow(t, ${context}) : ${call})`;
    return `((t = ${value}) === undefined ? t : t === null ? 'null' : ${call})`;
  }

  /** An expression for the function of the one member that the tag of `t` names. */
  #byTag(options: Outline[], place: string): string | undefined {
    const keys = options[0]?.kind === 'object' ? [...options[0].members.keys()] : [];
    const key = keys.find((one) => {
      const tags = options.map((option) => tagsOf(option, one));
      return tags.every(({ length }) => length > 0) && new Set(tags.flat()).size === tags.flat().length;
    });
    if (key === undefined) return undefined;
    const choices = options.map((option) => {
      const tests = tagsOf(option, key).map((tag) => `t[${JSON.stringify(key)}] === ${JSON.stringify(tag)}`);
      return `${tests.join(' || ')} ? ${this.#function(option, place) ?? 'nothing'} : `;
    });
    return `(${choices.join('')}nothing)`;
  }

  /** Names a function that gives `undefined` for a value that is not plain. */
  #function(outline: Outline, place: string): string | undefined {
    const known = this.#names.get(outline);
    if (known || this.#names.size === MAX_FUNCTIONS) return known;
    const list = outline.kind === 'array' && outline.first.length === 0 && !outline.last?.length && outline.rest;
    if (!list && !(outline.kind === 'object' && isPlain(outline))) return undefined;
    const name = `write${this.#names.size}`;
    this.#names.set(outline, name);
    const body = list ? this.#array(list, place) : this.#object(outline as ObjectOutline, place);
    this.#functions.push(`function ${name}(v) { let s = '', t; ${body} }`);
    return name;
  }

  #array(item: Outline, place: string): string {
    return `if (!Array.isArray(v)) return;
      for (let i = 0; i < v.length; i++) s += (i === 0 ? '' : ',') + (${this.#write(item, 'v[i]', `${place}[]`)} ?? 'null');
      return '[' + s + ']';`;
  }

  #object({ members, others }: ObjectOutline, place: string): string {
    const lines = [...members].map(([key, member]) => {
      const name = JSON.stringify(key);
      const [first, later] = ['{', ','].map((mark) => JSON.stringify(`${mark}${name}:`));
      const text = this.#write(member, `v[${name}]`, `${place}.${key}`);
      return `if ((t = ${text}) !== undefined) s += (s === '' ? ${first} : ${later}) + t;`;
    });
    if (others.length > 0) {
      const declared = [...members.keys()].map((key) => `key === ${JSON.stringify(key)} || `).join('');
      lines.push(`for (const key of Object.keys(v)) {
        if (${declared}typeof v[key] === 'function') continue;
        t = ${this.#write(others[0].outline, 'v[key]', `${place}.*`)};
        if (t !== undefined) s += (s === '' ? '{' : ',') + scalar(key) + ':' + t;
      }`);
    }
    return `if (typeof v !== 'object' || v.toJSON !== undefined) return;
      if (v.constructor !== Object && (Array.isArray(v) || v[Symbol.toStringTag] !== undefined)) return;
      ${lines.join('\n')} return s === '' ? '{}' : s + '}';`;
  }
}

export function compileWriter(outline: Outline): Writer {
  return new Generator().compile(outline);
}
