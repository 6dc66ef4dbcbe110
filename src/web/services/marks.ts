// What decorators, or the `routes` option in their place, say about a service.
import type { Context } from '../../context/context.js';
import type { Roles } from '../roles.js';
import type { RouteOptions } from '../route-options.js';

// Method syntax, so that a function may name the application's own Context and service.
export type BeforeHook<C = Context> = { hook(ctx: C): unknown }['hook'];
export type AfterHook<C = Context> = { hook(result: unknown, ctx: C): unknown }['hook'];

/** All that the decorators can say about one member. */
export interface MemberOptions<C = Context> extends Omit<RouteOptions<C>, 'errorDisplay'> {
  /** false is @noRoute. */
  route?: boolean;
  /** The member is another service, or a method that returns one. */
  nested?: boolean;
  method?: string;
  path?: string;
  /** Each result is handed to the handler under its name. */
  before?: Record<string, BeforeHook<C>>;
  after?: AfterHook<C> | AfterHook<C>[];
  /** The name of the method that shows the form. */
  errorDisplay?: string;
  /** false is @noAuth, and true @anyAuth. */
  auth?: boolean | Roles;
}

export interface Mark {
  decorator: string;
  options: MemberOptions;
  /** The function that was decorated, which tells a subclass's marks from its parent's. */
  target: unknown;
}

export interface ClassMarks {
  path?: string;
  requiresAuth?: boolean;
}

const members = new WeakMap<object, Map<string, Mark[]>>();
const classes = new WeakMap<object, ClassMarks>();

// By instance and name, since Node 20 has no Symbol.metadata and another decorator may replace the function.
export function addMark(service: object, name: string, mark: Mark): void {
  const byName = members.get(service) ?? new Map<string, Mark[]>();
  members.set(service, byName.set(name, [...(byName.get(name) ?? []), mark]));
}

export function markClass(type: object, marks: ClassMarks): void {
  classes.set(type, { ...classes.get(type), ...marks });
}

export function classMarksOf(type: unknown): ClassMarks {
  return typeof type === 'function' ? { ...classMarksOf(Object.getPrototypeOf(type)), ...classes.get(type) } : {};
}

export function markedNames(service: object): string[] {
  return [...(members.get(service)?.keys() ?? [])];
}

/** A subclass's mark replaces its parent's of the same kind. Hooks add up, and run in the order that they are written. */
export function memberOptionsOf(service: object, name: string): MemberOptions | undefined {
  const marks = members.get(service)?.get(name);
  if (!marks) return undefined;
  const merged: MemberOptions = {};
  const setBy = new Map<string, Mark>();
  // Decorators apply from the bottom up.
  for (const mark of marks) {
    const { before, after, ...single } = mark.options;
    if (before) merged.before = { ...before, ...merged.before };
    if (after) merged.after = [after, merged.after ?? []].flat();
    for (const key of Object.keys(single)) {
      const earlier = setBy.get(key);
      if (earlier && earlier.target === mark.target)
        throw new Error(`@${mark.decorator} conflicts with @${earlier.decorator}`);
      setBy.set(key, mark);
    }
    Object.assign(merged, single);
  }
  return merged;
}
