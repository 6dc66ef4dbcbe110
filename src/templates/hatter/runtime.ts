import { HTML } from '../../http/html.js';
import { escapeText, json, raw } from '../escape.js';
import { isNumber, MISSING } from '../values.js';
import { BUILTINS, concat, index, isTrue, loopPairs, loopValues, setIndex, toText, typeOf } from './builtins.js';
import { inAttribute, join, Mixed, placed, plainText, trusted } from './text.js';

type Callable = ((...args: unknown[]) => unknown) & { parameters?: string[] };

const OWN = new WeakSet<object>(BUILTINS.values());
/** The maps that templates have made, as against those in the data. */
class HatterMap extends Map<string, unknown> {}

/** A host's function gets plain strings and objects. */
function forHost(value: unknown): unknown {
  if (value instanceof Mixed) return value.text;
  if (value instanceof HatterMap) return Object.fromEntries([...value].map(([key, item]) => [key, forHost(item)]));
  return Array.isArray(value) && value.some((item) => forHost(item) !== item) ? value.map(forHost) : value;
}

/** The outermost scope: the template's own variables there, then the data, then what is built in. */
export class Environment {
  /** The page is in a script or a style. */
  inScript = false;
  private readonly variables = new Map<string, unknown>();

  constructor(
    private readonly lookUp: (name: string) => unknown,
    private readonly write: ((html: string) => void) | undefined,
    readonly escaping: boolean,
  ) {}

  html(value: unknown): string {
    const text = toText(value);
    if (!this.escaping) return plainText(text);
    if (this.inScript) return placed(text, 'script')[HTML]();
    return typeof text === 'string' ? escapeText(text) : text[HTML]();
  }

  /** For the compiler's own writer, which knows only strings and trusted markup. */
  printable(value: unknown): unknown {
    if (!(value instanceof Mixed)) return value;
    return !this.escaping ? value.text : this.inScript ? placed(value, 'script') : value;
  }

  /** raw() and json() are only for calls, so that both stay free as words and as names of variables. */
  get(name: string, called = false): unknown {
    if (this.variables.has(name)) return this.variables.get(name);
    const value = this.lookUp(name);
    if (value !== MISSING && (called || (value !== raw && value !== json))) return value;
    if (name !== 'print' && name !== 'puts') return BUILTINS.get(name) ?? MISSING;
    const print = (...values: unknown[]): void =>
      this.write?.(values.map((one) => this.html(one)).join(' ') + (name === 'puts' ? '\n' : ''));
    OWN.add(print);
    return print;
  }

  set(name: string, value: unknown): void {
    this.variables.set(name, value);
  }

  attribute(tag: string, name: unknown, value: unknown): string {
    if (!isTrue(value)) return '';
    const key = plainText(toText(name));
    if (!/^[^\s"'<>/=&\p{Cc}]+$/u.test(key))
      throw new TypeError(`${JSON.stringify(key)} cannot be the name of an attribute`);
    const quoted = `'${this.escaping ? inAttribute(toText(value)) : plainText(toText(value))}'`;
    if (tag === 'form' && (key === 'GET' || key === 'POST')) return ` method='${key}' action=${quoted}`;
    return value === true ? ` ${key}` : ` ${key}=${isNumber(value) ? toText(value) : quoted}`;
  }
}

function reorder(callee: Callable, name: string, args: unknown[], keywords: string[]): unknown[] {
  const { parameters } = callee;
  if (!parameters)
    throw new TypeError(`Arguments can be named only for functions that Hatter defines, which "${name}" is not`);
  const unknown = keywords.find((keyword) => !parameters.includes(keyword));
  if (unknown) throw new TypeError(`"${name}" has no parameter "${unknown}"`);
  return parameters
    .filter((parameter) => keywords.includes(parameter))
    .map((parameter) => args[keywords.indexOf(parameter)]);
}

export const runtime = {
  Environment,
  HatterMap,
  trusted,
  placed: (value: unknown, place: 'bare' | 'script') => placed(toText(value), place),
  concat,
  index,
  setIndex,
  isTrue,
  loopPairs,
  loopValues,
  classes: (values: unknown[]) =>
    join(values.filter(isTrue).flatMap((value, at) => (at === 0 ? [toText(value)] : [' ', toText(value)]))),
  known(value: unknown, name: string): unknown {
    if (value === MISSING) throw new ReferenceError(`There is no variable "${name}"`);
    return value;
  },
  refuseIfKnown(value: unknown, message: string): void {
    if (value !== MISSING) throw new SyntaxError(message);
  },
  checkFree(old: unknown, name: string): void {
    if (old !== MISSING) throw new TypeError(`"${name}" is already set. To change it, write "=" in place of ":="`);
  },
  checkChange(old: unknown, name: string, value: unknown): unknown {
    if (old === MISSING) throw new ReferenceError(`"${name}" is not set. To declare it, write ":=" in place of "="`);
    if (typeOf(old) !== typeOf(value))
      throw new TypeError(`"${name}" is of type ${typeOf(old)}, and cannot become ${typeOf(value)}`);
    return value;
  },
  define: (parameters: string[], body: Callable): Callable => Object.assign(body, { parameters }),
  writing: (markup: Mixed): Mixed => Object.assign(markup, { writes: true }),
  written: (value: unknown): string => (value instanceof Mixed && value.writes ? value.text : ''),
  call(callee: unknown, self: unknown, name: string, given: unknown[], keywords?: string[]): unknown {
    if (typeof callee !== 'function') throw new TypeError(`There is no function "${name}"`);
    const { parameters } = callee as Callable;
    const args = keywords ? reorder(callee as Callable, name, given, keywords) : given;
    if (parameters && parameters.length !== args.length) {
      throw new TypeError(`"${name}" takes ${parameters.length} arguments, and got ${args.length}`);
    }
    return callee.apply(self, parameters || OWN.has(callee) ? args : args.map(forHost));
  },
};

export function show(value: unknown): string {
  return plainText(toText(value));
}
