/**
 * Who may pass. The name "admin" asks the authenticated user's `isAdmin` (a method or a boolean), and without one its
 * `roles` list. A method or function also gets the call's checked input.
 */
export type Roles<User = never> =
  | string
  | { any: readonly Roles<User>[] }
  | { all: readonly Roles<User>[] }
  | ((user: User, input: never) => boolean | Promise<boolean>);

export function checkRoles(roles: unknown): Roles {
  if ((typeof roles === 'string' && roles !== '') || typeof roles === 'function') return roles as Roles;
  const { any, all } = (roles ?? {}) as { any?: unknown; all?: unknown };
  const members = any ?? all;
  // An empty `all` would let everyone in.
  if (!Array.isArray(members) || members.length === 0 || (any && all)) {
    throw new TypeError('A role is a name, a function, { any: [...] } or { all: [...] }');
  }
  members.forEach(checkRoles);
  return roles as Roles;
}

async function hasRole(user: unknown, name: string, input: unknown): Promise<boolean> {
  const fields = Object(user) as Record<string, unknown>;
  const answer = fields[`is${name[0].toUpperCase()}${name.slice(1)}`];
  if (answer !== undefined) return (await (typeof answer === 'function' ? answer.call(user, input) : answer)) === true;
  const { roles } = fields;
  return (Array.isArray(roles) && roles.includes(name)) || (roles instanceof Set && roles.has(name));
}

/** Only `true` admits, so a test that returns something else by mistake refuses. */
export async function admits(roles: Roles, user: unknown, input: unknown): Promise<boolean> {
  if (typeof roles === 'string') return hasRole(user, roles, input);
  if (typeof roles === 'function') return (await roles(user as never, input as never)) === true;
  const { any, all } = roles as { any?: Roles[]; all: Roles[] };
  const decisive = Array.isArray(any);
  for (const member of any ?? all) {
    if ((await admits(member, user, input)) === decisive) return decisive;
  }
  return !decisive;
}
