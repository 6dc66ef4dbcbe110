// Turns an outline into one function for each object and array in it, so that each read of a field meets one shape.
// What is not plain goes to `filter`. Names enter the code only as JSON strings.
import type { ObjectOutline, Outline } from './outline.js';
import { choicesOf, isPlain, tagKeyOf, tagsOf } from './shapes.js';

/** A schema that makes a new one at each level has no end. */
const MAX_FUNCTIONS = 500;

/**
 * What the generated code does with a value. Expressions find theirs in `t`, and functions in `v`. `context` spells the
 * outline and the place that `filter` takes.
 */
export interface Target {
  /** A function's parameters are these and `v`. It gives `undefined`, and does nothing, for a value that is not plain. */
  readonly leading: string;
  /** What the expressions call. */
  readonly scope: object;
  readonly any: string;
  slow(context: string): string;
  scalar(context: string): string;
  /** Deals with `undefined` and `null`, and leaves the rest to `present`. */
  orAbsent(present: string): string;
  array(item: string): string;
  /** Each member has its key as a JSON string. `other` is for the keys that are not listed. */
  object(members: [name: string, value: string][], other: string | undefined): string;
  /** The body of the function of `t` that link() gives. */
  root(value: string): string;
}

export class Generator {
  /** The outlines that the code takes on itself, and whether it leaves any wholly to `filter`. */
  readonly handled = new Set<Outline>();
  complete = true;
  readonly #names = new Map<Outline, string>();
  readonly #functions: string[] = [];
  readonly #outlines: Outline[] = [];
  readonly #target: Target;
  readonly #root: string;

  constructor(outline: Outline, target: Target) {
    this.#target = target;
    this.#root = target.root(this.#value(outline, 'response'));
  }

  /** Gives `undefined` if there is no function worth making, or Node forbids making one. */
  link(): ((value: unknown) => unknown) | undefined {
    if (this.#functions.length === 0) return undefined;
    const constants = this.#outlines.map((_, index) => `const outline${index} = outlines[${index}];`);
    const source = `${[...constants, ...this.#functions].join('\n')}\nreturn (t) => { ${this.#root} };`;
    const scope = { ...this.#target.scope, outlines: this.#outlines, nothing: () => undefined };
    try {
      return new Function(...Object.keys(scope), source)(...Object.values(scope));
    } catch (error) {
      // Node was started with --disallow-code-generation-from-strings.
      if (error instanceof EvalError) return undefined;
      throw error;
    }
  }

  #value(outline: Outline, place: string): string {
    const target = this.#target;
    const context = `outline${this.#outlines.push(outline) - 1}, ${JSON.stringify(place)}`;
    const { options, hasDefault } = choicesOf(outline);
    const [only] = options;
    const slow = target.slow(context);
    let present: string;
    if (only && options.every(({ kind }) => kind === 'scalar' || kind === 'opaque')) present = target.scalar(context);
    else if (options.length === 1 && only.kind === 'any') present = target.any;
    else {
      const name = options.length === 1 ? this.#function(only, place) : this.#byTag(options, place);
      if (!name) {
        this.complete &&= only === undefined;
        return slow;
      }
      present = `${name}(${target.leading}t) ?? ${slow}`;
    }
    for (const option of options) this.handled.add(option);
    return hasDefault ? `(t == null ? ${slow} : ${present})` : target.orAbsent(present);
  }

  /** An expression for the function of the one member that the tag of `t` names. */
  #byTag(options: Outline[], place: string): string | undefined {
    const key = tagKeyOf(options);
    if (key === undefined) return undefined;
    const choices = options.map((option) => {
      const tests = tagsOf(option, key).map((tag) => `t[${JSON.stringify(key)}] === ${JSON.stringify(tag)}`);
      const name = this.#function(option, place);
      this.complete &&= name !== undefined;
      return `${tests.join(' || ')} ? ${name ?? 'nothing'} : `;
    });
    return `(${choices.join('')}nothing)`;
  }

  #function(outline: Outline, place: string): string | undefined {
    const known = this.#names.get(outline);
    if (known || this.#names.size === MAX_FUNCTIONS) return known;
    const list = outline.kind === 'array' && outline.first.length === 0 && !outline.last?.length && outline.rest;
    if (!list && !(outline.kind === 'object' && isPlain(outline))) return undefined;
    const name = `write${this.#names.size}`;
    this.#names.set(outline, name);
    const body = list ? this.#array(list, place) : this.#object(outline as ObjectOutline, place);
    this.#functions.push(`function ${name}(${this.#target.leading}v) { let t; ${body} }`);
    return name;
  }

  #array(item: Outline, place: string): string {
    return `if (!Array.isArray(v) || v.toJSON !== undefined) return;\n${this.#target.array(this.#value(item, `${place}[]`))}`;
  }

  #object({ members, others }: ObjectOutline, place: string): string {
    const listed = [...members].map(([key, member]): [string, string] => [
      JSON.stringify(key),
      this.#value(member, `${place}.${key}`),
    ]);
    const other = others[0] && this.#value(others[0].outline, `${place}.*`);
    return `if (typeof v !== 'object' || v.toJSON !== undefined) return;
      if (v.constructor !== Object && (Array.isArray(v) || v[Symbol.toStringTag] !== undefined || v.then !== undefined)) return;
      ${this.#target.object(listed, other)}`;
  }
}
