// Reads a request's path, query and body into the values that a route's schemas ask for.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { OwnContext } from '../../context/context.js';
import { parseJson } from '../../http/charset.js';
import { HttpError } from '../../http/errors.js';
import { bareNames, claimedFields } from '../../http/field-notes.js';
import { parseParameterised } from '../../http/header-values.js';
import { CHARSET_FIELD } from '../../http/part-reader.js';
import { buildTree, FieldNode, type Fields, type FieldValue } from './field-tree.js';
import { fieldErrors, InputError, type InputSource } from './input-error.js';
import { isSchema } from './json-schema.js';
import { DEFAULT_LIMITS, inspectJson, type Limits } from './limits.js';
import { ANY, allows, type Shape, shapeOf } from './shape.js';
import { type Maybe, type Outcome, validate, validateText } from './validation.js';

/** A schema, and what is known of it at registration. */
interface Target {
  schema: StandardSchemaV1;
  shape: Shape | undefined;
  limits: Limits;
}

export type Binder = (ctx: OwnContext, input: Record<string, unknown>) => Maybe<void>;

export const FORM_TYPES = ['application/x-www-form-urlencoded', 'multipart/form-data'];
const PLAIN_JSON = /^application\/json(?:;|$)/;

function convert(
  { schema, shape, limits }: Target,
  fields: Fields,
  fromForm: boolean,
  isBare: (name: string) => boolean = () => false,
): Maybe<Outcome> {
  const tree = buildTree(fields, shape ?? ANY, limits, isBare);
  if (!(tree instanceof FieldNode)) return { problems: [tree] };
  return validateText(schema, shape ?? ANY, tree, { limits, fromForm, described: shape !== undefined });
}

function declares({ schema, shape }: Target, name: string): boolean {
  if (shape) return shape.some((variant) => variant.kind === 'object' && variant.properties.has(name));
  // Where valibot and zod/mini, which come without a JSON Schema, list their members.
  const members = schema as { entries?: object; shape?: object };
  return Object.hasOwn(members.entries ?? members.shape ?? {}, name);
}

/** The fields that are a middleware's or the browser's own reach only a schema that asks for them. */
async function readForm(target: Target, form: FormData, claimed: readonly string[]): Promise<Outcome> {
  const foreign = [...claimed, CHARSET_FIELD].filter((name) => form.has(name) && !declares(target, name));
  const isBare = (name: string): boolean => bareNames.get(form)?.has(name) ?? false;
  const fields: [string, FieldValue][] = [];
  for (const [name, value] of form) {
    if (foreign.includes(name)) continue;
    // Browsers send each line break of a form as CRLF (HTML §4.10.22.6); the user typed, and JSON holds, a bare LF.
    fields.push([name, target.shape && typeof value === 'string' ? value.replace(/\r\n/g, '\n') : value]);
  }
  const outcome = await convert(target, fields, true, isBare);
  if (outcome.problems.length === 0 || target.shape || foreign.length === 0) return outcome;
  // A schema that cannot describe itself may require them.
  const whole = await convert(target, form, true, isBare);
  return whole.problems.length === 0 ? whole : outcome;
}

function checkJson({ schema, limits }: Target, value: unknown): Maybe<Outcome> {
  const problem = inspectJson(value, limits.depth);
  return problem ? { problems: [problem] } : validate(schema, value);
}

/** JSON that came with its head is bound at once, which spares the request all its promises. */
function readBody(ctx: OwnContext, target: Target): Maybe<Outcome> {
  const type = ctx.req.header('content-type');
  const text = type !== undefined && PLAIN_JSON.test(type) ? ctx.req.readyText(type) : undefined;
  if (text === undefined) return awaitBody(ctx, target);
  try {
    return checkJson(target, parseJson(text));
  } catch (error) {
    // Thrown, it would leave the promise of another source with nobody to hear of its failure.
    return Promise.reject(error);
  }
}

async function awaitBody({ req }: OwnContext, target: Target): Promise<Outcome> {
  const { schema, shape } = target;
  const type = parseParameterised(req.header('content-type')).value;
  if (FORM_TYPES.includes(type)) return readForm(target, await req.form(), claimedFields(req));
  // A body that came with its head is never empty.
  if (typeof req.body !== 'string' && (await req.bytes()).length === 0) {
    const absent = await validate(schema, undefined);
    // As an empty form, the refusal names the fields that are missing.
    return absent.problems.length > 0 && shape && allows(shape, 'object') ? convert(target, [], true) : absent;
  }
  if (type !== '' && !/^application\/([\w.-]+\+)?json$/.test(type)) {
    throw new HttpError(415, `The body must be JSON or a form, and its Content-Type is ${type}`);
  }
  return checkJson(target, await req.json());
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
    const target: Target = { schema, shape: shapeOf(schema), limits };
    if (source === 'body') return (ctx) => readBody(ctx, target);
    if (source === 'query') return ({ query }) => convert(target, query, false, (name) => query.isBare(name));
    return (ctx) => convert(target, Object.entries(ctx.params) as Fields, false);
  });

  function finish(outcomes: Outcome[], input: Record<string, unknown>): void {
    if (outcomes.some(({ problems }) => problems.length > 0)) {
      throw new InputError(outcomes.flatMap(({ problems }, index) => fieldErrors(sources[index], problems)));
    }
    for (let index = 0; index < sources.length; index++) input[sources[index]] = outcomes[index].value;
  }

  return (ctx, input) => {
    const outcomes = readers.map((read) => read(ctx));
    return outcomes.some((one) => one instanceof Promise)
      ? Promise.all(outcomes).then((all) => finish(all, input))
      : finish(outcomes as Outcome[], input);
  };
}
