import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { BODIES, Context } from '../context/context.js';
import type { HttpError } from '../http/errors.js';
import type { Reply } from '../http/reply.js';
import type { BasicRouteOptions } from '../routing/types.js';
import type { InputSource } from './input/input-error.js';
import type { Limits } from './input/limits.js';

export type Schema = StandardSchemaV1;
export type OutputOf<S> = S extends Schema ? NonNullable<S['~standard']['types']>['output'] : undefined;

/** A handler's second argument, from its schemas: `Input<{ body: typeof Login }>`. */
export type Input<Schemas> = { [Source in keyof Schemas & InputSource]: OutputOf<Schemas[Source]> };

export type Responses = { [status: number]: Schema };

/** The schemas of the successes. */
type Successes<R, Rs> =
  | Extract<R, Schema>
  | { [Status in keyof Rs]: `${Status & (number | string)}` extends `2${string}` ? Rs[Status] : never }[keyof Rs];
type Answer<S> = OutputOf<S> | Reply | Response | HttpError;
type Answers<S> = [S] extends [never] ? unknown : Answer<S> | Promise<Answer<S>>;
export type ResultOf<R, Rs = undefined> = Answers<[Rs] extends [Responses] ? Successes<R, Rs> : Extract<R, Schema>>;

/** Types ctx.json() by its status. */
export type Responding<R, Rs> = [Rs] extends [Responses]
  ? {
      readonly [BODIES]: { [Status in keyof Rs]: OutputOf<Rs[Status]> } & ([R] extends [Schema]
        ? { success: OutputOf<R> }
        : [Successes<R, Rs>] extends [never]
          ? { success: unknown }
          : unknown);
    }
  : unknown;

/** What a form's page gets when the form is shown again. */
export interface FormError {
  message: string;
  /** The first message for each field, by its name. */
  fields: Record<string, string | undefined>;
  /** What was typed, by field name. It includes passwords, which a page should not show again. */
  values: Record<string, string | undefined>;
}

export interface RouteDocs {
  summary?: string;
  description?: string;
  tags?: string[];
  operationId?: string;
  deprecated?: boolean;
}

export interface RouteOptions<C = Context, A = unknown, P = Schema, Q = Schema, B = Schema, R = Schema, Rs = Responses>
  extends BasicRouteOptions<C, A> {
  params?: P;
  query?: Q;
  /** Takes JSON, urlencoded and multipart bodies alike. */
  body?: B;
  /** Types the handler, documents the route, and keeps undeclared fields out of a 2xx response's JSON. */
  response?: R;
  /** As `response`, for each status: `{ 200: User, 404: Missing }`. */
  responses?: Rs;
  /** The status of a success, such as 201. */
  status?: number;
  /** The media type of what the handler returns, and of a success that has a schema. */
  contentType?: string;
  /** Shows the form again when the input is refused, or the handler throws a 4xx HttpError. */
  errorDisplay?: (this: A, ctx: C, input: { error: FormError }) => unknown;
  inputLimits?: Partial<Limits>;
  /** For OpenAPI. false leaves the route out. */
  docs?: RouteDocs | false;
}

export const ROUTE_OPTIONS = [
  ...['host', 'bodyLimit', 'use', 'params', 'query', 'body', 'response', 'responses'],
  ...['status', 'contentType', 'errorDisplay', 'inputLimits', 'docs'],
];
