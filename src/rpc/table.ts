// The methods that a peer may call. The table is built once, and a call can reach nothing outside it.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { checkRoles, type Roles } from '../web/roles.js';

export interface Rules {
  /** false: open to all. true: any authenticated user, which is the default with `authenticate`. Or roles. */
  auth?: boolean | Roles;
  /** Checks a method's arguments, and gives those that it gets. */
  args?: StandardSchemaV1;
}

export interface Method {
  call(args: unknown, link: unknown, user: unknown): unknown;
  authenticates: boolean;
  /** Its own and those of the sub-interfaces above it. All must admit. */
  roles: Roles[];
  args: StandardSchemaV1 | undefined;
}

const rulesByTarget = new WeakMap<object, Rules>();
/** A guarded sub-interface holds itself under one of these, so that its members keep their rule when it is spread. */
const SOURCE = 'picoveb.guarded';
const RESERVED = /^(at|then|toJSON)$|\./;

function isLiteral(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

/** A method, or a sub-interface, with rules for who may call it and with what. */
export function guarded<T extends object>(rules: Rules, target: T): T {
  const unknown = Object.keys(rules).find((name) => name !== 'auth' && name !== 'args');
  if (unknown) throw new TypeError(`guarded() has no rule "${unknown}". It takes auth and args`);
  if (rulesByTarget.has(target)) throw new TypeError('guarded() takes all of its rules in one call');
  if (rules.args && (typeof target !== 'function' || typeof rules.args['~standard']?.validate !== 'function')) {
    throw new TypeError('The rule "args" is a Standard Schema, for one method');
  }
  if (typeof target !== 'function' && !isLiteral(target))
    throw new TypeError('guarded() takes a function or an object literal');
  // A copy, so that the same function can stand elsewhere under other rules.
  const copy = (
    typeof target === 'function'
      ? function (this: unknown, ...args: unknown[]) {
          return Reflect.apply(target as () => unknown, this, args);
        }
      : Object.defineProperties({}, Object.getOwnPropertyDescriptors(target))
  ) as T;
  rulesByTarget.set(copy, rules);
  if (typeof copy === 'object') Object.assign(copy, { [Symbol(SOURCE)]: copy });
  return copy;
}

/** The named methods of a class's instance, as an object literal. */
export function expose<T extends object, Name extends keyof T & string>(
  instance: T,
  names: readonly Name[],
): Pick<T, Name> {
  const entries = names.map((name) => {
    const method = instance[name];
    if (typeof method !== 'function') throw new TypeError(`expose(): "${name}" is not a method of the instance`);
    const rules = rulesByTarget.get(method);
    return [name, rules ? guarded(rules, method.bind(instance)) : method.bind(instance)];
  });
  return Object.fromEntries(entries);
}

/** The rules of the sub-interfaces that `literal` has this member from. A spread never opens what its place guards. */
function spreadMarks(literal: object, key: string, member: unknown): Rules['auth'][] {
  return Object.getOwnPropertySymbols(literal)
    .filter(({ description }) => description === SOURCE)
    .map((symbol): object => Reflect.get(literal, symbol))
    .filter((source) => source !== literal && Object.getOwnPropertyDescriptor(source, key)?.value === member)
    .map((source) => rulesByTarget.get(source)?.auth)
    .filter(Boolean);
}

export function tableOf(implementation: object, hasAuthenticate: boolean): Map<string, Method> {
  if (!isLiteral(implementation)) {
    throw new TypeError(
      "An implementation is an object literal. For a class's instance, pass expose(instance, ['method', …])",
    );
  }
  const table = new Map<string, Method>();
  function add(name: string, value: unknown, owners: object[], outer: Rules['auth'][]): void {
    const isMethod = typeof value === 'function' && !/^class\b/.test(Function.prototype.toString.call(value));
    if (!isMethod && !(isLiteral(value) && !owners.includes(value))) return;
    const { auth, args } = rulesByTarget.get(value as object) ?? {};
    const marks = auth === undefined ? outer : [...outer, auth];
    if (marks.some(Boolean) && !hasAuthenticate)
      throw new TypeError(`"${name}" says who may call it, so the link needs the option authenticate`);
    if (isMethod) {
      const roles = marks.filter((mark) => typeof mark !== 'boolean').map(checkRoles);
      const authenticates = hasAuthenticate && (roles.length > 0 || marks.at(-1) !== false);
      table.set(name, { call: (value as Method['call']).bind(owners.at(-1)), authenticates, roles, args });
      return;
    }
    // By descriptor, so that no getter runs.
    for (const [key, { value: member, enumerable }] of Object.entries(Object.getOwnPropertyDescriptors(value))) {
      const size = table.size;
      const inherited = [...marks, ...spreadMarks(value as object, key, member)];
      if (enumerable) add(name ? `${name}.${key}` : key, member, [...owners, value as object], inherited);
      if (table.size > size && RESERVED.test(key))
        throw new TypeError(`"${key}" cannot name a method or a sub-interface`);
    }
  }
  add('', implementation, [], []);
  return table;
}
