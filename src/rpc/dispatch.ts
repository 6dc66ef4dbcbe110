import type { StandardSchemaV1 } from '@standard-schema/spec';
import { throwIfError } from '../http/errors.js';
import { runSchema } from '../web/input/run-schema.js';
import { admits } from '../web/roles.js';
import { RpcError } from './error.js';
import type { Method } from './table.js';
import type { LinkOptions, RpcLink } from './types.js';

function describe({ message, path = [] }: StandardSchemaV1.Issue): string {
  const field = Array.from(path, (step) => String(typeof step === 'object' ? step.key : step)).join('.');
  return field ? `${field}: ${message}` : message;
}

/** vibe.d's order: authenticate, read the arguments, check the roles, call. */
export async function callChecked(
  method: Method,
  given: unknown,
  link: RpcLink,
  options: LinkOptions,
): Promise<unknown> {
  const user = method.authenticates ? await options.authenticate?.(link) : undefined;
  throwIfError(user);
  if (method.authenticates && !user) throw new RpcError('Not authenticated');
  const checked = method.args ? await runSchema(method.args, given, true) : { value: given, issues: undefined };
  if (checked.issues)
    throw new RpcError(`Invalid arguments: ${Array.from(checked.issues).slice(0, 10).map(describe).join('; ')}`);
  for (const roles of method.roles) {
    if (!(await admits(roles, user, checked.value))) throw new RpcError('Not allowed to access this resource.');
  }
  return method.call(checked.value, link, user);
}
