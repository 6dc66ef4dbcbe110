// Wraps a handler in what its options ask for.
import type { Context } from '../context/context.js';
import { acceptResult, setProblemHeaders } from '../context/results.js';
import { checkAmount, checkNames } from '../engine/settings.js';
import { HttpError } from '../http/errors.js';
import { parseParameterised } from '../http/header-values.js';
import { field, Type } from '../http/reply.js';
import { checkStatus } from '../http/status.js';
import { isWebResponse } from '../http/web-response.js';
import { isThenable } from '../routing/pipeline.js';
import { type Callback, checkFunction } from '../routing/registry.js';
import { checkSchema, compileBinder, FORM_TYPES } from './input/binding.js';
import { InputError } from './input/input-error.js';
import { DEFAULT_LIMITS } from './input/limits.js';
import { type Serializer, serializerFor } from './input/serializer.js';
import type { FormError, RouteOptions } from './route-options.js';

export type Inputs = Record<string, unknown>;
/** Fills in the handler's input. It stops the request by responding or by throwing. */
export type Stage = (this: unknown, ctx: Context, input: Inputs) => unknown;

export interface Stages {
  /** Their errors are never shown in a form. */
  beforeBinding?: Stage[];
  afterBinding?: Stage[];
}

function after<T>(value: unknown, next: (value: unknown) => T): T | Promise<T> {
  return isThenable(value) ? Promise.resolve(value).then(next) : next(value);
}

function inTurn(stages: Stage[], last: Stage): Stage {
  return stages.reduceRight(
    (rest, stage) =>
      function (ctx, input) {
        return after(stage.call(this, ctx, input), () => (ctx.res.responded ? ctx.res : rest.call(this, ctx, input)));
      },
    last,
  );
}

function serialising(handler: Stage, serialize: Serializer): Stage {
  return function (ctx, input) {
    const { res } = ctx;
    const finish = (result: unknown): unknown => {
      const isValue = result !== undefined && !isWebResponse(result);
      if (isValue && !res.responded)
        res.record(Type.Json, res.code < 300 ? serialize(result) : JSON.stringify(result), undefined);
      res.serialize = undefined;
      return result;
    };
    // ctx.json() in the handler must keep to the schema too. An error clears this.
    res.serialize = serialize;
    return after(handler.call(this, ctx, input), finish);
  };
}

async function formErrorOf({ req }: Context, error: HttpError): Promise<FormError> {
  const fields: FormError['fields'] = Object.create(null);
  for (const one of error instanceof InputError ? error.errors : []) fields[one.field] ??= one.message;
  const values: FormError['values'] = Object.create(null);
  const isForm = FORM_TYPES.includes(parseParameterised(req.header('content-type')).value);
  // A form that could not be read has no values to show again.
  for (const [name, value] of isForm ? await req.form().catch(() => []) : req.query) {
    if (typeof value === 'string') values[name] ??= value;
  }
  return { message: error.message, fields, values };
}

function wantsJson({ req }: Context): boolean {
  const accept = req.header('accept') ?? '';
  return /json/i.test(accept) && !/html/i.test(accept);
}

function displaying(stage: Stage, display: Stage): Stage {
  return async function (ctx, input) {
    try {
      return await stage.call(this, ctx, input);
    } catch (error) {
      const shown = error instanceof HttpError && error.status >= 400 && error.status < 500 && !wantsJson(ctx);
      if (!shown) throw error;
      ctx.res.clear(error.status);
      setProblemHeaders(ctx.res, error);
      const result = await display.call(this, ctx, { error: await formErrorOf(ctx, error) });
      // The page is the answer, so nothing that follows may run, even if the page made none.
      if (result !== undefined) acceptResult(ctx, result);
      if (!ctx.res.responded) throw error;
      return ctx.res;
    }
  };
}

export function compileEndpoint(handler: Callback, options: RouteOptions, stages: Stages = {}): Callback {
  const { response, status, contentType, inputLimits = {} } = options;
  checkNames('inputLimits', inputLimits, Object.keys(DEFAULT_LIMITS));
  for (const [name, limit] of Object.entries(inputLimits)) checkAmount(`inputLimits.${name}`, limit);
  const display = options.errorDisplay && (checkFunction('errorDisplay', options.errorDisplay) as Stage);

  let call: Stage = handler;
  if (response !== undefined) call = serialising(call, serializerFor(checkSchema('response', response)));
  if (status !== undefined || contentType !== undefined) call = withDefaults(call, status, contentType);
  if (display) call = displaying(call, display);
  const binder = compileBinder(options, inputLimits);
  const binding = binder ? [display ? displaying(binder, display) : binder] : [];
  const all = [...(stages.beforeBinding ?? []), ...binding, ...(stages.afterBinding ?? [])];
  const run = inTurn(all, call);
  return function (ctx, given) {
    return run.call(this, ctx, (given as Inputs | undefined) ?? {});
  };
}

function withDefaults(handler: Stage, status: number | undefined, contentType: string | undefined): Stage {
  if (status !== undefined) checkStatus(status);
  const type = contentType === undefined ? undefined : field('Content-Type', contentType, true);
  return function (ctx, input) {
    if (status !== undefined) ctx.res.status = status;
    return after(handler.call(this, ctx, input), (result) => {
      if (type && !ctx.res.responded && !isWebResponse(result)) ctx.res.offer(type);
      return result;
    });
  };
}
