// Calls: of macros, of the built-in routines, and of the program's own functions.
import { MISSING } from '../../values.js';
import { Dict } from './access.js';

/** What a filter can ask of the place where it is used. */
export interface Context {
  escaping: boolean;
  filters: Routines;
  tests: Routines;
}

/** A filter, a test or a method. */
export interface Routine {
  /** Those behind the subject. Without them, it is given a list of arguments and a map of the named ones. */
  parameters: string[] | undefined;
  required: number;
  run(this: Context, subject: unknown, ...args: unknown[]): unknown;
}

export type Routines = Record<string, Routine>;

/** `signature` lists the parameters by the names that a template uses, with a "?" behind each optional one. */
export function routine(signature: string, run: Routine['run']): Routine {
  const all = signature.split(' ').filter(Boolean);
  return {
    parameters: all.map((name) => name.replace('?', '')),
    required: all.filter((name) => !name.endsWith('?')).length,
    run,
  };
}

export function variadic(run: (this: Context, subject: unknown, args: unknown[], named: Dict) => unknown): Routine {
  return { parameters: undefined, required: 0, run: run as Routine['run'] };
}

/** What is wrong with these arguments, as the end of a sentence. */
export function mistakeIn(
  { parameters, required }: Omit<Routine, 'run'>,
  count: number,
  keywords: unknown[],
): string | undefined {
  if (parameters === undefined) return undefined;
  if (count > parameters.length) return `takes ${parameters.length} arguments at most, and got ${count}`;
  const wrong = keywords.find((name) => parameters.indexOf(name as string) < count);
  if (wrong !== undefined)
    return parameters.includes(wrong as string) ? `got "${wrong}" twice` : `has no parameter "${wrong}"`;
  const lacking = parameters.slice(count, required).find((name) => !keywords.includes(name));
  return lacking && `needs the argument "${lacking}"`;
}

export function apply(
  callee: Routine,
  context: Context,
  name: string,
  subject: unknown,
  args: unknown[],
  named?: Dict,
): unknown {
  const { parameters, run } = callee;
  if (parameters === undefined) return run.call(context, subject, args, named ?? new Dict());
  const mistake = mistakeIn(callee, args.length, named ? [...named.keys()] : []);
  if (mistake) throw new TypeError(`"${name}" ${mistake}`);
  return run.call(
    context,
    subject,
    ...(named ? parameters.map((one, index) => (index < args.length ? args[index] : named.get(one))) : args),
  );
}

/** The way to call a value that takes named arguments. */
export const INVOKE: unique symbol = Symbol('invoke');
export type Invoke = (args: unknown[], named: Dict | undefined) => unknown;

/** A function, so that the program's own can call it too. */
export function callable(invoke: Invoke): object {
  const wrapper = (...args: unknown[]): unknown => invoke(args, undefined);
  (wrapper as { [INVOKE]?: Invoke })[INVOKE] = invoke;
  return wrapper;
}

interface Extras {
  varargs: unknown[] | undefined;
  kwargs: Dict | undefined;
  caller: unknown;
}

/** An argument that was not given reaches `run` as MISSING, or not at all. `uses` names the extras that it reads. */
export function macro(
  name: string,
  parameters: string[],
  uses: string[],
  run: (args: unknown[], extras: Extras) => unknown,
): object {
  const [hasVarargs, hasKwargs, hasCaller] = ['varargs', 'kwargs', 'caller'].map((extra) => uses.includes(extra));
  const { length } = parameters;
  const refuse = (count: number, keywords: unknown[]): never => {
    throw new TypeError(`The macro "${name}" ${mistakeIn({ parameters, required: 0 }, count, keywords)}`);
  };
  return callable((args, named) => {
    if (args.length > length && !hasVarargs) refuse(args.length, []);
    const extras: Extras = {
      varargs: hasVarargs ? args.slice(length) : undefined,
      kwargs: hasKwargs ? new Dict() : undefined,
      caller: undefined,
    };
    if (named === undefined) return run(args, extras);
    const values = parameters.map((_, index) => (index < args.length ? args[index] : MISSING));
    for (const [key, value] of named) {
      const index = parameters.indexOf(key as string);
      if (index >= args.length) values[index] = value;
      else if (key === 'caller' && hasCaller) extras.caller = value;
      else if (extras.kwargs) extras.kwargs.set(key, value);
      else if (key === 'caller')
        throw new TypeError(`The macro "${name}" never calls caller(), so the block would be lost`);
      else refuse(Math.min(args.length, length), [key]);
    }
    return run(values, extras);
  });
}

/** The program's functions get plain objects, and null for what is missing. */
export function forHost(value: unknown): unknown {
  if (value instanceof Dict) return Object.fromEntries([...value].map(([key, item]) => [key, forHost(item)]));
  return Array.isArray(value) && value.some(holdsDict) ? value.map(forHost) : (value ?? null);
}

function holdsDict(value: unknown): boolean {
  return value instanceof Dict || (Array.isArray(value) && value.some((item) => item instanceof Dict));
}

/** A function of the program gets the named arguments as one object behind the others. */
export function call(callee: unknown, name: string, args: unknown[], named: Dict | undefined, self?: unknown): unknown {
  const invoke = (callee as { [INVOKE]?: Invoke } | undefined)?.[INVOKE];
  if (invoke) return invoke.call(callee, args, named);
  if (typeof callee !== 'function') throw new TypeError(`There is no function "${name}"`);
  return Reflect.apply(callee, self, (named?.size ? [...args, named] : args).map(forHost));
}
