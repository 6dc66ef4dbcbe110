import type { Context } from '../../context/context.js';
import { warnOfNames } from '../../engine/settings.js';
import { encodePath } from '../../http/path.js';
import { forbidsBody, REASONS } from '../../http/status.js';
import { type Route, registryOf } from '../../routing/registry.js';
import { ANY_METHOD } from '../../routing/router.js';
import type { Mountable } from '../../routing/types.js';
import { FORM_TYPES } from '../input/binding.js';
import type { JsonSchema } from '../input/json-schema.js';
import { trySchema } from '../input/run-schema.js';
import { allows, type Shape, shapeOf } from '../input/shape.js';
import { responseSchemasOf } from '../output/statuses.js';
import type { RouteOptions, Schema } from '../route-options.js';
import { Components } from './components.js';

export interface OpenApiOptions {
  title?: string;
  version?: string;
  description?: string;
  servers?: { url: string; description?: string }[];
  securitySchemes?: Record<string, object>;
  /** Applies to every route but those marked @noAuth. */
  security?: Record<string, string[]>[];
}

/** With those of serveOpenApi(), so that one object can serve both. */
export const OPENAPI_OPTIONS = [
  'title',
  'version',
  'description',
  'servers',
  'securitySchemes',
  'security',
  'path',
  'page',
];

const PROBLEM: JsonSchema = {
  type: 'object',
  required: ['title', 'status'],
  properties: {
    title: { type: 'string' },
    status: { type: 'integer' },
    detail: { type: 'string' },
    errors: {
      type: 'array',
      items: {
        type: 'object',
        required: ['in', 'field', 'message'],
        properties: {
          in: { enum: ['params', 'query', 'body'] },
          field: { type: 'string' },
          message: { type: 'string' },
        },
      },
    },
  },
};
const PROBLEM_NAME = 'picoveb.Problem';

interface Answer {
  description: string;
  content?: Record<string, object>;
}

function problem(status: number): Answer {
  const schema = { $ref: `#/components/schemas/${PROBLEM_NAME}` };
  return { description: REASONS[status], content: { 'application/problem+json': { schema } } };
}

function holdsFile(shape: Shape, seen = new Set<Shape>()): boolean {
  if (seen.has(shape)) return false;
  seen.add(shape);
  return shape.some((variant) => {
    if (variant.kind === 'array') return variant.items !== undefined && holdsFile(variant.items, seen);
    if (variant.kind === 'object') return [...variant.properties.values()].some((member) => holdsFile(member, seen));
    return variant.kind === 'file';
  });
}

function requestBody(body: Schema, schema: JsonSchema): object {
  const shape = shapeOf(body);
  const forms = !shape || allows(shape, 'object') ? FORM_TYPES : [];
  const types = shape && holdsFile(shape) ? ['multipart/form-data'] : ['application/json', ...forms];
  const absent = trySchema(body, undefined);
  if (absent instanceof Promise) absent.catch(() => {});
  const required = absent instanceof Promise || absent.issues !== undefined;
  return { required, content: Object.fromEntries(types.map((type) => [type, { schema }])) };
}

/** `refusals` are the statuses that the framework itself may answer with. */
function responsesOf(
  options: RouteOptions,
  refusals: number[],
  embed: (schema: Schema, part: string) => object,
): object {
  const { response, contentType, status = 200 } = options;
  const { byStatus, success } = responseSchemasOf(options);
  const schemas = new Map<number, Schema | undefined>(byStatus);
  const implied = response || options.status || ![...byStatus.keys()].some((code) => code < 300);
  if (implied && !schemas.has(status)) schemas.set(status, status < 300 ? success : response);
  const answers: Record<number, Answer> = {};
  for (const [code, schema] of schemas) {
    const type = (code < 300 || code === status ? contentType : undefined) ?? (schema && 'application/json');
    const part = code === status ? 'Response' : `Response${code}`;
    const content = type && !forbidsBody(code) ? { [type]: { schema: schema ? embed(schema, part) : {} } } : undefined;
    answers[code] = { description: REASONS[code] || 'Success', content };
  }
  for (const code of refusals) {
    const { description, content } = problem(code);
    answers[code] = { description, content: { ...answers[code]?.content, ...content } };
  }
  return answers;
}

function operationOf(route: Route, id: string, names: string[], components: Components): object {
  const options = route.options as RouteOptions & { auth?: unknown };
  const { params, query, body, docs, auth } = options;
  const embed = (schema: Schema | undefined, side: 'input' | 'output', part: string): JsonSchema | undefined =>
    schema && components.embed(schema, side, id + part);

  const typed = components.members(embed(params, 'input', 'Params'));
  const inPath = route.path
    .filter(({ kind }) => kind !== 'literal')
    .map(({ text }, index) => ({
      name: names[index],
      in: 'path',
      required: true,
      schema: typed.get(text)?.schema ?? { type: 'string' },
    }));
  const whole = embed(query, 'input', 'Query');
  const inQuery: object[] = [...components.members(whole)].map(([name, { schema, required }]) => {
    const style = components.allowsObject(schema) ? { style: 'deepObject', explode: true } : {};
    return { name, in: 'query', required, schema, ...style };
  });
  // A record's keys are the parameters' names, which is what the default style makes of an object.
  if (inQuery.length === 0 && whole?.additionalProperties) inQuery.push({ name: 'query', in: 'query', schema: whole });

  const refusals = [
    ...(params || query || body ? [400] : []),
    ...(auth ? [401] : []),
    ...(auth && auth !== true ? [403] : []),
  ];
  return {
    ...docs,
    operationId: id,
    parameters: [...inPath, ...inQuery],
    requestBody: body && requestBody(body, embed(body, 'input', 'Body') as JsonSchema),
    responses: responsesOf(options, refusals, (schema, part) => components.embed(schema, 'output', id + part)),
    security: auth === false ? [] : undefined,
  };
}

function givenId({ options }: Route): string | undefined {
  const { docs } = options as RouteOptions;
  return docs === false ? undefined : docs?.operationId;
}

/** `taken` holds every given id from the start, so that a derived one gives way. */
function operationId(route: Route, taken: Set<string>, unused: Set<string>): string {
  const { method, path } = route;
  const given = givenId(route);
  if (given !== undefined && unused.delete(given)) return given;
  const words = path.flatMap(({ kind, text }) => [kind === 'literal' ? '' : 'by', ...text.split(/[^\p{L}\d]+/u)]);
  const derived = method.toLowerCase() + words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join('');
  // One route under two mounts has its given id twice.
  const wanted = given ?? derived;
  let id = wanted;
  for (let number = 2; taken.has(id); number++) id = `${wanted}${number}`;
  taken.add(id);
  return id;
}

/** The OpenAPI 3.1 document of an app and its controllers. Routes for all methods and fetch handlers are left out. */
export function openApiDocument<C extends Context>(
  app: Mountable<C>,
  options: OpenApiOptions = {},
): Record<string, unknown> {
  warnOfNames('openApiDocument()', options, OPENAPI_OPTIONS);
  const { title = 'API', version = '1.0.0', description, servers, securitySchemes, security } = options;
  const components = new Components();
  const paths: Record<string, Record<string, object>> = {};
  // OpenAPI forbids two paths that differ only in their parameters' names, so the first route names them.
  const namesByShape = new Map<string, string[]>();
  const routes = registryOf(app)
    .allRoutes()
    .filter(({ method, options }) => method !== ANY_METHOD && (options as RouteOptions).docs !== false);
  const unused = new Set(routes.flatMap((route) => givenId(route) ?? []));
  const ids = new Set(unused);
  for (const route of routes) {
    const shape = `/${route.path.map(({ kind, text }) => (kind === 'literal' ? encodePath(text) : '{}')).join('/')}`;
    const names =
      namesByShape.get(shape) ?? route.path.filter(({ kind }) => kind !== 'literal').map(({ text }) => text);
    namesByShape.set(shape, names);
    let index = 0;
    const path = shape.replaceAll('{}', () => `{${names[index++]}}`);
    paths[path] ??= {};
    paths[path][route.method.toLowerCase()] ??= operationOf(route, operationId(route, ids, unused), names, components);
  }
  const schemas = { ...components.schemas, [PROBLEM_NAME]: PROBLEM };
  const document = { openapi: '3.1.0', info: { title, version, description }, servers, security, paths };
  // Through JSON, which drops the members that are undefined.
  return JSON.parse(JSON.stringify({ ...document, components: { schemas, securitySchemes } }));
}
