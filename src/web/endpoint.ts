// Wraps a handler in what its options ask for.

import type { OwnContext } from '../context/context.js';
import { runToFirstYield } from '../context/generator-handler.js';
import { setProblemHeaders } from '../context/responders.js';
import { acceptResult } from '../context/results.js';
import { checkAmount, checkNames } from '../engine/settings.js';
import { whenKnown } from '../engine/thenable.js';
import { HttpError, throwIfError } from '../http/errors.js';
import { field } from '../http/field.js';
import { parseParameterised } from '../http/header-values.js';
import { Type } from '../http/outgoing.js';
import { checkStatus, forbidsBody } from '../http/status.js';
import { isWebResponse } from '../http/web-response.js';
import { detour } from '../routing/detour.js';
import type { Plan } from '../routing/plan.js';
import { type Callback, checkFunction } from '../routing/registry.js';
import { compileBinder, FORM_TYPES } from './input/binding.js';
import { InputError } from './input/input-error.js';
import { DEFAULT_LIMITS } from './input/limits.js';
import { respondBy, type Writers, writersOf } from './output/responding.js';
import type { FormError, RouteOptions } from './route-options.js';

export type Inputs = Record<string, unknown>;
/** Fills in the handler's input. It stops the request by responding or by throwing. */
export type Stage = (this: unknown, ctx: OwnContext, input: Inputs) => unknown;

export interface Stages {
  /** Their errors are never shown in a form. */
  beforeBinding?: Stage[];
  afterBinding?: Stage[];
}

function inTurn(stages: Stage[], last: Stage): Stage {
  return stages.reduceRight(
    (rest, stage) =>
      function (ctx, input) {
        return whenKnown(stage.call(this, ctx, input), () =>
          ctx.res.responded ? ctx.res : rest.call(this, ctx, input),
        );
      },
    last,
  );
}

function serialising(handler: Stage, writers: Writers, takesText: boolean): Stage {
  return function (ctx, input) {
    return respondBy(ctx, writers, takesText, () => handler.call(this, ctx, input));
  };
}

/** A route's handler that shows a form again answers as for a success, though under a 4xx status. */
export function asPage(handler: Stage, routes: RouteOptions[]): Stage {
  const [options] = routes.filter(({ response, responses }) => response ?? responses);
  const writers = options && writersOf(options);
  if (!writers) return handler;
  return serialising(handler, (status) => writers(status) ?? writers(options.status ?? 200), true);
}

function optionsOfPage({ req }: OwnContext, page: unknown): RouteOptions[] {
  const { place } = req.exchange.scope as Plan;
  const routes = [place, ...place.root.parentsFirst()].flatMap(({ registry }) => registry.routes);
  return routes.filter((route) => route.page === page).map(({ options }) => options as RouteOptions);
}

async function formErrorOf({ req }: OwnContext, error: HttpError): Promise<FormError> {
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

function wantsJson({ req }: OwnContext): boolean {
  const accept = req.header('accept') ?? '';
  return /json/i.test(accept) && !/html/i.test(accept);
}

/** The page that a form is shown again on. `page` is what its route, if it has one, is known by. */
interface Display {
  show: Stage;
  page: unknown;
  /** The options of the route whose form it is. */
  options: RouteOptions;
}

function errorsOf({ responses = {} }: RouteOptions): RouteOptions['responses'] {
  return Object.fromEntries(Object.entries(responses).filter(([status]) => Number(status) >= 400));
}

/** `checks` are what the request has yet to pass, such as its roles. Whom they do not admit sees no page. */
function displaying(stage: Stage, { show, page, options }: Display, checks: Stage[] = []): Stage {
  const check = inTurn(checks, () => undefined);
  return async function (ctx, input) {
    try {
      const result = await stage.call(this, ctx, input);
      throwIfError(result);
      return result;
    } catch (error) {
      const shown = error instanceof HttpError && error.status >= 400 && error.status < 500 && !wantsJson(ctx);
      if (!shown || ctx.res.settled) throw error;
      try {
        await check.call(this, ctx, input);
      } catch (refusal) {
        // A role that needs the input cannot be judged without it.
        throw refusal instanceof HttpError ? refusal : error;
      }
      ctx.res.clear(error.status);
      setProblemHeaders(ctx.res, error);
      const shownWith = { error: await formErrorOf(ctx, error) };
      const answer = async (): Promise<unknown> => {
        const result = await asPage(show, [...optionsOfPage(ctx, page), { responses: errorsOf(options) }]).call(
          this,
          ctx,
          shownWith,
        );
        // The page is the answer, so nothing that follows may run, even if the page made none.
        if (result !== undefined) acceptResult(ctx, result);
        if (!ctx.res.responded) throw error;
        return ctx.res;
      };
      return detour(ctx, page, answer);
    }
  };
}

export function compileEndpoint(
  handler: Callback,
  options: RouteOptions,
  stages: Stages = {},
  page: unknown = options.errorDisplay,
): Callback {
  const { status, contentType, inputLimits = {} } = options;
  checkNames('inputLimits', inputLimits, Object.keys(DEFAULT_LIMITS));
  for (const [name, limit] of Object.entries(inputLimits)) checkAmount(`inputLimits.${name}`, limit);
  const display = options.errorDisplay && {
    show: runToFirstYield(checkFunction('errorDisplay', options.errorDisplay as unknown as Stage)),
    page,
    options,
  };

  let call: Stage = handler;
  const writers = writersOf(options);
  if (writers) call = serialising(call, writers, contentType !== undefined && !/[/+]json\s*(;|$)/i.test(contentType));
  if (status !== undefined || contentType !== undefined) call = withDefaults(call, options, writers !== undefined);
  if (display) call = displaying(call, display);
  const binder = compileBinder(options, inputLimits);
  const binding = binder ? [display ? displaying(binder, display, stages.afterBinding) : binder] : [];
  const all = [...(stages.beforeBinding ?? []), ...binding, ...(stages.afterBinding ?? [])];
  const run = inTurn(all, call);
  return function (ctx, given) {
    return run.call(this, ctx, (given as Inputs | undefined) ?? {});
  };
}

function withDefaults(handler: Stage, { status, contentType }: RouteOptions, hasSchema: boolean): Stage {
  if (status !== undefined) checkStatus(status);
  const type = contentType === undefined ? undefined : field('Content-Type', contentType, true);
  return function (ctx, input) {
    if (status !== undefined) ctx.res.status = status;
    return whenKnown(handler.call(this, ctx, input), (result) => {
      const { res } = ctx;
      // Such a status is the whole answer, so its handler has nothing to return.
      if (result === undefined && status !== undefined && forbidsBody(res.code)) return res;
      const described = hasSchema && res.type === Type.Json && res.code < 300;
      if (type && (described || !res.responded) && !isWebResponse(result)) res.offer(type);
      return result;
    });
  };
}
