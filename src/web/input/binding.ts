// Reads a request's path, query and body into the values that a route's schemas ask for.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { OwnContext } from '../../context/context.js';
import { HttpError } from '../../http/errors.js';
import { parseParameterised } from '../../http/header-values.js';
import { Conversion } from './conversion.js';
import type { Fields } from './field-tree.js';
import { fieldErrors, InputError, type InputSource } from './input-error.js';
import { isSchema } from './json-schema.js';
import { DEFAULT_LIMITS, inspectJson, type Limits, type Problem } from './limits.js';
import { allows, type Shape, shapeOf } from './shape.js';

type Maybe<T> = T | Promise<T>;

interface Outcome {
  value?: unknown;
  problems: readonly Problem[];
}

export type Binder = (ctx: OwnContext, input: Record<string, unknown>) => Maybe<void>;

export const FORM_TYPES = ['application/x-www-form-urlencoded', 'multipart/form-data'];

function then<T, U>(value: Maybe<T>, next: (value: T) => U): Maybe<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}

function validate(schema: StandardSchemaV1, value: unknown): Maybe<Outcome> {
  return then(schema['~standard'].validate(value), (result) => {
    if (!result.issues) return { value: result.value, problems: [] };
    const keyOf = (step: PropertyKey | StandardSchemaV1.PathSegment): PropertyKey =>
      typeof step === 'object' ? step.key : step;
    // Array.from, since a library's issues may be a subclass of Array that map() would construct.
    const problems = Array.from(result.issues, ({ message, path = [] }) => ({
      message,
      path: Array.from(path, keyOf),
    }));
    return { problems };
  });
}

function keyOfPath(path: readonly PropertyKey[]): string {
  return JSON.stringify(path.map(String));
}

function convert(
  schema: StandardSchemaV1,
  shape: Shape | undefined,
  fields: Fields,
  limits: Limits,
  fromForm: boolean,
): Maybe<Outcome> {
  const conversion = new Conversion(fields, shape, limits, fromForm);
  const own = conversion.problems;
  if (conversion.refused) return { problems: own };
  return then(validate(schema, conversion.value), (outcome) => {
    if (own.length === 0 && outcome.problems.length === 0) return outcome;
    // A field that could not be converted reached the schema as absent, and one complaint about it is enough.
    const failed = new Set(own.map(({ path }) => keyOfPath(path)));
    const hasFailed = (path: readonly PropertyKey[]): boolean =>
      failed.has(keyOfPath([])) || path.some((_, level) => failed.has(keyOfPath(path.slice(0, level + 1))));
    const others = outcome.problems
      .slice(0, limits.fields)
      .map(({ path, message }) => ({ path: conversion.sentPath(path), message }))
      .filter(({ path }) => !hasFailed(path));
    return { problems: [...own, ...others] };
  });
}

async function readBody(
  { req }: OwnContext,
  schema: StandardSchemaV1,
  shape: Shape | undefined,
  limits: Limits,
): Promise<Outcome> {
  const type = parseParameterised(req.header('content-type')).value;
  if (FORM_TYPES.includes(type)) return convert(schema, shape, await req.form(), limits, true);
  // A body that came with its head is never empty.
  if (typeof req.body !== 'string' && (await req.bytes()).length === 0) {
    const absent = await validate(schema, undefined);
    // As an empty form, the refusal names the fields that are missing.
    return absent.problems.length > 0 && shape && allows(shape, 'object')
      ? convert(schema, shape, [], limits, true)
      : absent;
  }
  if (type !== '' && !/^application\/([\w.-]+\+)?json$/.test(type)) {
    throw new HttpError(415, `The body must be JSON or a form, and its Content-Type is ${type}`);
  }
  const value = await req.json();
  const problem = inspectJson(value, limits.depth);
  return problem ? { problems: [problem] } : validate(schema, value);
}

export function checkSchema(name: string, schema: unknown): StandardSchemaV1 {
  if (isSchema(schema)) return schema;
  throw new TypeError(`${name} must be a Standard Schema, such as z.object({ … }), or fields({ … }) from picoveb/web`);
}

/** It throws one InputError for the faults of all three sources, and makes no promise unless a source does. */
export function compileBinder(
  schemas: Partial<Record<InputSource, unknown>>,
  given: Partial<Limits> = {},
): Binder | undefined {
  const limits = { ...DEFAULT_LIMITS, ...given };
  const sources = (['params', 'query', 'body'] as const).filter((source) => schemas[source] !== undefined);
  if (sources.length === 0) return undefined;
  const readers = sources.map((source): ((ctx: OwnContext) => Maybe<Outcome>) => {
    const schema = checkSchema(source, schemas[source]);
    const shape = shapeOf(schema, 'input');
    if (source === 'body') return (ctx) => readBody(ctx, schema, shape, limits);
    return (ctx) =>
      convert(schema, shape, source === 'query' ? ctx.query : (Object.entries(ctx.params) as Fields), limits, false);
  });

  return (ctx, input) => {
    const finish = (outcomes: Outcome[]): void => {
      const errors = outcomes.flatMap(({ problems }, index) => fieldErrors(sources[index], problems));
      if (errors.length > 0) throw new InputError(errors);
      for (const [index, source] of sources.entries()) input[source] = outcomes[index].value;
    };
    const outcomes = readers.map((read) => read(ctx));
    return outcomes.some((one) => one instanceof Promise)
      ? Promise.all(outcomes).then(finish)
      : finish(outcomes as Outcome[]);
  };
}
