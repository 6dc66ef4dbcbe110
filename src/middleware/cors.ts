import type { OwnContext } from '../context/context.js';
import { checkAmount, checkNames } from '../engine/settings.js';
import { constantField, field } from '../http/field.js';
import { type Field, splitList } from '../http/header-values.js';
import { Note } from '../http/note.js';
import { allowsAnyOrigin, listedOrigins, type Origins, originMatcher } from '../http/origins.js';
import type { Outgoing } from '../http/outgoing.js';
import type { HttpRequest } from '../http/request.js';
import { askedMethod } from '../routing/preflight.js';
import { PREFLIGHT } from '../routing/registry.js';
import type { MiddlewareHooks } from '../routing/types.js';

export interface CorsOptions {
  origins: Origins;
  /** Lets pages send cookies, and read the responses to such requests. */
  credentials?: boolean;
  /** By default GET, HEAD, POST, PUT, PATCH and DELETE. */
  methods?: string[];
  /** The request headers that pages may set. By default, any that they ask for. */
  headers?: string[];
  /** The response headers that pages may read, beside the safe ones. */
  exposeHeaders?: string[];
  /** For how many seconds a browser may remember a preflight. */
  maxAge?: number;
}

interface Rule {
  any: boolean;
  allows(origin: string): boolean;
  credentials: boolean;
  methods: string[];
  headers: string[] | undefined;
  exposeHeaders: string[];
  maxAge: number | undefined;
  /** These two spare a request that meets no other rule the checking and encoding of its headers. */
  echoes: Map<string, Field>;
  exposed: Field | undefined;
}

interface Visit {
  origin: string | undefined;
  /** The rules that allow the request, of all the cors() that it has met. */
  rules: Rule[];
}

const GRANTS = /^access-control-allow-(origin|credentials|private-network)$/;
/** A browser sends these whatever a preflight's answer lists. */
const SIMPLE_METHODS = ['GET', 'HEAD', 'POST'];

const ANY_ORIGIN = constantField('Access-Control-Allow-Origin', '*');
const CREDENTIALS = constantField('Access-Control-Allow-Credentials', 'true');

const visits = new Note<Visit>();

function ruleOf(options: CorsOptions): Rule {
  if (options?.origins === undefined) {
    throw new TypeError('cors() needs origins, such as ["https://example.com"] or "*"');
  }
  checkNames('cors()', options, ['origins', 'credentials', 'methods', 'headers', 'exposeHeaders', 'maxAge']);
  const { origins, credentials = false, headers, exposeHeaders = [], maxAge } = options;
  const any = allowsAnyOrigin(origins);
  if (any && credentials) {
    throw new TypeError('With credentials, "*" would let every site act as your users. List the origins');
  }
  if (maxAge !== undefined) checkAmount('maxAge', maxAge);
  const listOf = (given: string | string[]): string[] => splitList([given].flat().join());
  const methods = listOf(options.methods ?? [...SIMPLE_METHODS, 'PUT', 'PATCH', 'DELETE']).map((one) =>
    one.toUpperCase(),
  );
  const allows = originMatcher(origins);
  const exposed = [...new Set(listOf(exposeHeaders))].join(', ');
  return {
    any,
    allows,
    credentials,
    methods,
    headers: headers && listOf(headers),
    exposeHeaders: listOf(exposeHeaders),
    maxAge,
    echoes: new Map(listedOrigins(origins).map((one) => [one, constantField('Access-Control-Allow-Origin', one)])),
    exposed: exposed === '' ? undefined : constantField('Access-Control-Expose-Headers', exposed),
  };
}

function passes({ methods, headers }: Rule, req: HttpRequest, method: string): boolean {
  const lists = (names: string[], name: string): boolean =>
    names.some((one) => one === '*' || one.toUpperCase() === name);
  const asked = splitList(req.header('access-control-request-headers')?.toUpperCase());
  return lists([...SIMPLE_METHODS, ...methods], method) && (!headers || asked.every((name) => lists(headers, name)));
}

// Mixed, two rules would grant what neither does, or a pair that browsers refuse. So one speaks: the most useful.
function choose(rules: Rule[], req: HttpRequest, method: string | undefined): Rule {
  const worth = (rule: Rule): number => (method && passes(rule, req, method) ? 2 : 0) + (rule.credentials ? 1 : 0);
  return rules.reduce((best, rule) => (worth(rule) >= worth(best) ? rule : best));
}

function set(res: Outgoing, name: string, value: string | number | undefined, replacing: boolean): void {
  if (value !== undefined && value !== '') res.set(field(`Access-Control-${name}`, value, false));
  else if (replacing) res.remove(`access-control-${name.toLowerCase()}`);
}

function grant({ req, res }: OwnContext, rules: Rule[], method: string | undefined): void {
  const several = rules.length > 1;
  const rule = several ? choose(rules, req, method) : rules[0];
  set(res, 'Allow-Origin', rule.any ? '*' : req.header('origin'), several);
  set(res, 'Allow-Credentials', rule.credentials ? 'true' : undefined, several || rule.any);
  set(res, 'Expose-Headers', [...new Set(rules.flatMap((one) => one.exposeHeaders))].join(', '), false);
  if (method === undefined) return;
  set(res, 'Allow-Methods', rule.methods.join(', '), several);
  set(res, 'Allow-Headers', rule.headers?.join(', ') ?? req.header('access-control-request-headers'), several);
  set(res, 'Max-Age', rule.maxAge, several);
}

/** What grant() does for one rule and a request that is no preflight. */
function grantAlone(res: Outgoing, rule: Rule, echo: Field): void {
  res.set(echo);
  if (rule.credentials) res.set(CREDENTIALS);
  else if (rule.any) res.remove(CREDENTIALS.name.lower);
  if (rule.exposed !== undefined) res.set(rule.exposed);
}

function isForeignGrant({ name, ofBody }: Field): boolean {
  return ofBody && GRANTS.test(name.lower);
}

/** Returns whether the rule allows the request. */
function apply(rule: Rule, ctx: OwnContext): boolean {
  const { req, res } = ctx;
  const { origin, rules } = visits.get(req) ?? visits.set(req, { origin: req.header('origin'), rules: [] });
  const method = askedMethod(req);
  // What an upstream server or a mounted app allows is not what these rules allow.
  res.removeIf(isForeignGrant);
  if (!rule.any) res.vary('Origin');
  if (method && !rule.headers) res.vary('Access-Control-Request-Headers');
  const echo = rule.any ? ANY_ORIGIN : origin === undefined ? undefined : rule.echoes.get(origin);
  if (echo === undefined && (origin === undefined || !rule.allows(origin))) return false;
  if (!rules.includes(rule)) rules.push(rule);
  if (rules.length > 1 || method !== undefined || origin === '') grant(ctx, rules, method);
  else grantAlone(res, rule, echo ?? field('Access-Control-Allow-Origin', origin as string, false));
  return true;
}

/** A page of another origin gets no CORS headers, so its browser withholds the response. The handler still runs. */
export function cors(options: CorsOptions): MiddlewareHooks {
  const rule = ruleOf(options);
  const hooks = {
    // Here for connections that are taken over, which meet no after-middleware.
    before(ctx: OwnContext): unknown {
      apply(rule, ctx);
      return askedMethod(ctx.req) ? ctx.noContent() : undefined;
    },
    // And here for the refusal of an earlier guard, which the page must be able to read.
    after: (ctx: OwnContext): unknown => apply(rule, ctx),
    [PREFLIGHT]: (ctx: OwnContext): unknown => (apply(rule, ctx) ? ctx.noContent() : undefined),
  };
  return hooks;
}
