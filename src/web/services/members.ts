// Which members of a service are routes.
import { checkNames } from '../../engine/settings.js';
import { ROUTE_OPTIONS } from '../route-options.js';
import { type MemberOptions, markedNames, memberOptionsOf } from './marks.js';
import { readName } from './names.js';

export type Expose = 'decorated' | 'prefixed' | 'all';

const MEMBER_OPTIONS = [...ROUTE_OPTIONS, 'route', 'nested', 'method', 'path', 'before', 'after', 'auth'];

export function labelOf(service: object, name?: string): string {
  const type = Object.getPrototypeOf(service) === Object.prototype ? undefined : service.constructor?.name;
  return `${type || 'service'}${name === undefined ? '' : `.${name}`}`;
}

/** Runs a step of registration, and names the member in its error. */
export function about<T>(label: string, step: () => T): T {
  try {
    return step();
  } catch (cause) {
    throw new Error(`${label}: ${(cause as Error).message}`, { cause });
  }
}

/** An instance's own functions are data, such as callbacks, so only a literal's own members count. No getter runs. */
function methodNames(service: object): string[] {
  const names = new Set<string>();
  const prototype = Object.getPrototypeOf(service);
  const isLiteral = prototype === Object.prototype || prototype === null;
  for (
    let level = isLiteral ? service : prototype;
    level && level !== Object.prototype;
    level = Object.getPrototypeOf(level)
  ) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(level))) {
      if (typeof value === 'function' && name !== 'constructor') names.add(name);
    }
  }
  return [...names];
}

export function optionsOf(
  service: object,
  name: string,
  given: Record<string, MemberOptions | undefined>,
): MemberOptions | undefined {
  const marked = memberOptionsOf(service, name);
  const own: unknown = Object.hasOwn(given, name) ? (given[name] ?? {}) : undefined;
  if (typeof own === 'function') throw new TypeError('routes takes options for it. A guard goes into { use: guard }');
  const options = own === undefined ? marked : { ...marked, ...(own === false ? { route: false } : (own as object)) };
  checkNames('A route', options ?? {}, MEMBER_OPTIONS);
  return options;
}

export function routedMembers(
  service: object,
  expose: Expose,
  given: Record<string, MemberOptions | undefined>,
): [string, MemberOptions][] {
  const methods = methodNames(service);
  return [...new Set([...methods, ...markedNames(service), ...Object.keys(given)])].flatMap((name) =>
    about(labelOf(service, name), (): [string, MemberOptions][] => {
      const options = optionsOf(service, name, given);
      if (options?.route === false) return [];
      const hidden = name.startsWith('_') || name === 'authenticate';
      if (options === undefined) {
        const exposed = expose === 'all' || (expose === 'prefixed' && readName(name).verb !== undefined);
        return exposed && !hidden ? [[name, {}]] : [];
      }
      if (hidden)
        throw new Error('it is marked as a route, but "authenticate" and names that start with "_" never are');
      if (!options.nested && !methods.includes(name)) throw new Error('it is marked as a route, but is not a method');
      return [[name, options]];
    }),
  );
}
