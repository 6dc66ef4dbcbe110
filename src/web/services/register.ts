import type { Context } from '../../context/context.js';
import { isGeneratorFunction, runToFirstYield } from '../../context/generator-handler.js';
import { acceptRefusal, acceptResponse } from '../../context/results.js';
import { checkNames } from '../../engine/settings.js';
import { HttpError, throwIfError } from '../../http/errors.js';
import { type Callback, checkFunction, checkOptions } from '../../routing/registry.js';
import { asPage, compileEndpoint, type Inputs, type Stage, type Stages } from '../endpoint.js';
import { admits, checkRoles } from '../roles.js';
import type { RouteSpec } from '../route-method.js';
import type { RouteOptions } from '../route-options.js';
import { classMarksOf, type MemberOptions } from './marks.js';
import { about, type Expose, labelOf, optionsOf, routedMembers } from './members.js';
import { joinPaths, type PathStyle, readName, STYLES, VERBS, type Verb } from './names.js';

export interface ServiceOptions<C = Context> {
  prefix?: string;
  /** How a method's name becomes a path: "lowerUnderscored" by default. "dashes" is short for "lowerDashed". */
  style?: PathStyle | 'underscores' | 'dashes';
  /** Which methods are routes: those with a decorator (the default), also those with a verb prefix, or all. */
  expose?: Expose;
  /** In place of @requiresAuth. */
  requiresAuth?: boolean;
  /** In place of the members' decorators, by name. */
  routes?: Record<string, MemberOptions<C> | undefined>;
}

type Service = Record<string, (...args: unknown[]) => unknown>;

const ALIASES: Record<string, PathStyle> = { underscores: 'lowerUnderscored', dashes: 'lowerDashed' };
const NESTING_LIMIT = 32;

class Registration {
  private readonly requiresAuth: boolean;
  private readonly pages = new Map<string, object>();
  private readonly given: Record<string, MemberOptions | undefined>;

  /** `inherited` are the checks of the members that this service is nested in. */
  constructor(
    private readonly service: Service,
    private readonly options: Required<Pick<ServiceOptions, 'prefix' | 'expose'>> &
      ServiceOptions & { style: PathStyle },
    private readonly inherited: Required<Stages> = { beforeBinding: [], afterBinding: [] },
    private readonly depth = 0,
  ) {
    if (typeof service !== 'object' || service === null) {
      throw new TypeError('A service is an instance of a class, or an object with methods. Is a "new" missing?');
    }
    if (depth > NESTING_LIMIT) throw new Error('the services are nested in a cycle');
    this.given = options.routes ?? {};
    this.requiresAuth = options.requiresAuth ?? classMarksOf(service.constructor).requiresAuth ?? false;
    if (this.requiresAuth && typeof service.authenticate !== 'function') {
      throw new Error(`${labelOf(service)} requires authentication, so it needs a method authenticate(ctx)`);
    }
  }

  routes(): RouteSpec[] {
    const { service } = this;
    const members = routedMembers(service, this.options.expose, this.given);
    if (members.length === 0) {
      throw new Error(
        `${labelOf(service)} has no route. "private" does not exist at run time, so by default only a method with a ` +
          "decorator such as @route is one. Mark the methods, or register with { expose: 'prefixed' }",
      );
    }
    return members.flatMap(([name, member]) =>
      about(labelOf(service, name), () => (member.nested ? this.nestedRoutes(name, member) : this.route(name, member))),
    );
  }

  private pathOf(name: string, member: MemberOptions): string {
    const { prefix, style } = this.options;
    return joinPaths(prefix, classMarksOf(this.service.constructor).path ?? '', member.path ?? STYLES[style](name));
  }

  private nestedRoutes(name: string, member: MemberOptions): RouteSpec[] {
    checkNames('A nested service', member, ['nested', 'path', 'auth', 'before']);
    const value = this.service[name];
    const inner = (typeof value === 'function' ? value.call(this.service) : value) as Service;
    const { style, expose } = this.options;
    const prefix = this.pathOf(typeof value === 'function' ? readName(name).rest : name, member);
    return new Registration(inner, { prefix, style, expose }, this.stagesOf(member), this.depth + 1).routes();
  }

  private route(name: string, member: MemberOptions): RouteSpec {
    const { verb: implied = 'POST', rest } = readName(name);
    const verb = member.method?.toUpperCase() ?? implied;
    if (!VERBS.includes(verb as Verb)) throw new Error(`"${member.method}" is not one of ${VERBS.join(', ')}`);
    const errorDisplay = member.errorDisplay === undefined ? undefined : this.displayOf(member.errorDisplay);
    const options = { ...member, errorDisplay } as RouteOptions;
    const display = member.errorDisplay === undefined ? undefined : this.pageOf(member.errorDisplay);
    const handler = compileEndpoint(this.callOf(name, member), options, this.stagesOf(member), display);
    const path = this.pathOf(rest, member);
    return { method: verb, path, options, handler, page: this.pageOf(name), name: labelOf(this.service, name) };
  }

  /** The method itself will not do, since all instances of its class share it. */
  private pageOf(name: string): object {
    if (!this.pages.has(name)) this.pages.set(name, {});
    return this.pages.get(name) as object;
  }

  /** A page that is a route keeps its own checks and its input from the URL. */
  private displayOf(name: string): Callback {
    if (typeof this.service[name] !== 'function')
      throw new Error(`errorDisplay names "${name}", which is not a method`);
    const member = optionsOf(this.service, name, this.given) ?? {};
    const stages = member.auth === undefined ? { beforeBinding: this.hooksOf(member) } : this.stagesOf(member);
    const { params, query, contentType } = member;
    const show = asPage(this.callOf(name, member), [member as RouteOptions]);
    return compileEndpoint(show as Callback, { params, query, contentType }, stages);
  }

  private callOf(name: string, member: MemberOptions): Callback {
    const { service } = this;
    const afters = [member.after ?? []].flat().map((hook) => checkFunction('after', hook));
    const call: Callback = isGeneratorFunction(service[name])
      ? runToFirstYield(service[name].bind(service))
      : (ctx, input) => service[name](ctx, input);
    if (afters.length === 0) return call;
    return async (ctx, input) => {
      let result = await call(ctx, input);
      for (const hook of afters) {
        throwIfError(result);
        if (result !== undefined && !ctx.res.responded) result = await hook.call(service, result, ctx);
      }
      return result;
    };
  }

  private hooksOf(member: MemberOptions): Stage[] {
    if (typeof member.before === 'function') {
      throw new Error('before takes hooks by name, as in { before: { user: hook } }. A guard goes into { use: guard }');
    }
    return Object.entries(member.before ?? {}).map(([name, hook]): Stage => {
      if (/^(params|query|body|auth|error|__proto__)$/.test(name)) throw new Error(`the input's "${name}" is taken`);
      checkFunction('before', hook);
      return async (ctx, input) => {
        input[name] = await hook.call(this.service, ctx);
        acceptResponse(ctx, input[name]);
      };
    });
  }

  /** vibe.d's order: authenticate, bind, and then check the roles, which may depend on the input. */
  private stagesOf(member: MemberOptions): Required<Stages> {
    const { auth } = member;
    if (this.requiresAuth && auth === undefined) {
      throw new Error('the service requires authentication, so mark this with @noAuth, @anyAuth or @auth(role)');
    }
    if (!this.requiresAuth && auth !== undefined)
      throw new Error('it says who may call it, but the class lacks @requiresAuth');
    // By input, since a nested service's own authenticate() replaces `input.auth`.
    const users = new WeakMap<Inputs, unknown>();
    const authenticate: Stage = async (ctx, input) => {
      const status = ctx.res.code;
      const user = await this.service.authenticate(ctx);
      acceptRefusal(ctx, user, status);
      // 0 may be a user's id.
      if (!ctx.res.responded && !user && user !== 0 && user !== 0n) throw new HttpError(401);
      users.set(input, user);
      input.auth = user;
    };
    const roles = typeof auth === 'boolean' || auth === undefined ? undefined : checkRoles(auth);
    const authorise: Stage = async (_ctx, input) => {
      if (roles && !(await admits(roles, users.get(input), input)))
        throw new HttpError(403, 'Not allowed to access this resource');
    };
    return {
      beforeBinding: [...this.inherited.beforeBinding, ...(auth ? [authenticate] : []), ...this.hooksOf(member)],
      afterBinding: [...this.inherited.afterBinding, ...(roles ? [authorise] : [])],
    };
  }
}

export function routesOfService(service: object, options: ServiceOptions): RouteSpec[] {
  checkOptions('app.register', options, ['prefix', 'style', 'expose', 'requiresAuth', 'routes']);
  const { prefix = '/', expose = 'decorated', style: named = 'lowerUnderscored' } = options;
  const style = Object.hasOwn(ALIASES, named) ? ALIASES[named] : (named as PathStyle);
  if (!Object.hasOwn(STYLES, style)) {
    throw new TypeError(`style must be one of ${[...Object.keys(ALIASES), ...Object.keys(STYLES)].join(', ')}`);
  }
  if (!['decorated', 'prefixed', 'all'].includes(expose))
    throw new TypeError('expose must be decorated, prefixed or all');
  return new Registration(service as Service, { ...options, prefix, expose, style }).routes();
}
