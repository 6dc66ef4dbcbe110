// Standard decorators. Each only leaves a mark, which app.register() reads.
import type { Context } from '../../context/context.js';
import type { InputSource } from '../input/input-error.js';
import { checkRoles, type Roles } from '../roles.js';
import type { Input, ResultOf, RouteOptions } from '../route-options.js';
import { addMark, type MemberOptions, markClass } from './marks.js';

type Member = ClassMethodDecoratorContext | ClassFieldDecoratorContext | ClassGetterDecoratorContext;
export type MethodDecorator = (method: unknown, context: ClassMethodDecoratorContext) => void;
export type MemberDecorator = (member: unknown, context: Member) => void;

function marker(decorator: string, options: MemberOptions): MemberDecorator {
  return (target, context) => {
    if (typeof context !== 'object' || !('addInitializer' in context)) {
      throw new TypeError(
        `@${decorator} is a standard decorator. Switch off "experimentalDecorators" in tsconfig.json`,
      );
    }
    const { name } = context;
    if (options.route === false && (context.private || context.static)) return;
    if ((context.kind as string) === 'class' || context.private || context.static || typeof name !== 'string') {
      throw new TypeError(
        `@${decorator} cannot mark ${String(name)}: only a public method of an instance can be a route`,
      );
    }
    context.addInitializer(function (this: unknown) {
      addMark(this as object, name, { decorator, options, target: target ?? name });
    });
  };
}

function text(decorator: string, value: unknown): string {
  if (typeof value !== 'string') throw new TypeError(`@${decorator} takes a string, as in @${decorator}('…')`);
  return value;
}

/** Makes a method a route. Its verb and path come from its name. */
export const route: MethodDecorator = marker('route', { route: true });
export const noRoute: MethodDecorator = marker('noRoute', { route: false });
/** Mounts the service that a field holds, or that a getter or method returns, below the member's name. */
export const nested: MemberDecorator = marker('nested', { nested: true });

/** On a member, its path below the service's. On a class, a prefix for all its routes. */
export function path(value: string): (target: unknown, context: Member | ClassDecoratorContext) => void {
  const mark = marker('path', { path: text('path', value) });
  return (target, context) =>
    context?.kind === 'class' ? markClass(target as object, { path: value }) : mark(target, context);
}

export function method(verb: string): MethodDecorator {
  return marker('method', { method: text('method', verb) });
}

export function contentType(type: string): MethodDecorator {
  return marker('contentType', { contentType: text('contentType', type) });
}

/** When the input is refused, or the method throws a 4xx HttpError, the named method answers, with `error` as input. */
export function errorDisplay(methodName: string): MethodDecorator {
  return marker('errorDisplay', { errorDisplay: text('errorDisplay', methodName) });
}

type Fits<Given, Wanted> = unknown extends Wanted
  ? unknown
  : Given extends Pick<Wanted, keyof Wanted & InputSource>
    ? unknown
    : { error: "The method's input does not match the schemas in @input" };

/** The method's schemas, and any other option of a route. */
export function input<Options extends Omit<RouteOptions<never>, 'errorDisplay'>>(
  options: Options,
): <Wanted>(
  method: (
    ctx: never,
    input: Wanted,
  ) => ResultOf<
    Options extends { response: infer R } ? R : undefined,
    Options extends { responses: infer Rs } ? Rs : undefined
  >,
  context: ClassMethodDecoratorContext & Fits<Input<Options>, NoInfer<Wanted>>,
) => void {
  if (typeof options !== 'object' || '~standard' in options) {
    throw new TypeError('@input takes the schemas by their source, as in @input({ body: Login })');
  }
  return marker('input', options as MemberOptions);
}

/** Runs before the input is read. Its result reaches the method as `input[name]`, unless it responds itself. */
export function before<C extends Context, Service>(
  name: string,
  hook: (this: Service, ctx: C) => unknown,
): MethodDecorator {
  return marker('before', { before: { [text('before', name)]: hook as never } });
}

/** Gets the value that the method returned, and returns what takes its place. */
export function after<Result, C extends Context, Service>(
  hook: (this: Service, result: Result, ctx: C) => unknown,
): MethodDecorator {
  return marker('after', { after: hook as never });
}

/** The class must have a method `authenticate(ctx)`, and mark every route with @noAuth, @anyAuth or @auth. */
export function requiresAuth(type: abstract new (...args: never[]) => object, context: ClassDecoratorContext): void {
  if (context?.kind !== 'class') throw new TypeError(`@requiresAuth marks a class, not ${String(context?.name)}`);
  markClass(type, { requiresAuth: true });
}

export const noAuth: MemberDecorator = marker('noAuth', { auth: false });
export const anyAuth: MemberDecorator = marker('anyAuth', { auth: true });

/** Admits a user who has any of these roles. */
export function auth<User>(...roles: [Roles<User>, ...Roles<User>[]]): MemberDecorator {
  return marker('auth', { auth: checkRoles({ any: roles }) });
}
