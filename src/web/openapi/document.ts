import type { Context } from '../../context/context.js';
import { encodePath } from '../../http/path.js';
import { forbidsBody, REASONS } from '../../http/status.js';
import { type Route, registryOf } from '../../routing/registry.js';
import { ANY_METHOD } from '../../routing/router.js';
import type { Mountable } from '../../routing/types.js';
import { FORM_TYPES } from '../input/binding.js';
import type { JsonSchema } from '../input/json-schema.js';
import { allows, type Shape, shapeOf } from '../input/shape.js';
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

function problem(status: number): object {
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
  const shape = shapeOf(body, 'input');
  const forms = !shape || allows(shape, 'object') ? FORM_TYPES : [];
  const types = shape && holdsFile(shape) ? ['multipart/form-data'] : ['application/json', ...forms];
  const absent = body['~standard'].validate(undefined);
  if (absent instanceof Promise) absent.catch(() => {});
  const required = absent instanceof Promise || absent.issues !== undefined;
  return { required, content: Object.fromEntries(types.map((type) => [type, { schema }])) };
}

function operationOf(route: Route, id: string, names: string[], components: Components): object {
  const options = route.options as RouteOptions & { auth?: unknown };
  const { params, query, body, response, contentType, docs, auth, status = 200 } = options;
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
  const inQuery = [...components.members(embed(query, 'input', 'Query'))].map(([name, { schema, required }]) => {
    const style = components.members(schema).size > 0 ? { style: 'deepObject', explode: true } : {};
    return { name, in: 'query', required, schema, ...style };
  });

  const type = contentType ?? (response && 'application/json');
  const content =
    type && !forbidsBody(status) ? { [type]: { schema: embed(response, 'output', 'Response') ?? {} } } : undefined;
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
    responses: {
      [status]: { description: REASONS[status] || 'Success', content },
      ...Object.fromEntries(refusals.map((refusal) => [refusal, problem(refusal)])),
    },
    security: auth === false ? [] : undefined,
  };
}

function operationId({ method, path, options }: Route, taken: Set<string>): string {
  const words = path.flatMap(({ kind, text }) => [kind === 'literal' ? '' : 'by', ...text.split(/[^\p{L}\d]+/u)]);
  const derived = method.toLowerCase() + words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join('');
  const { docs } = options as RouteOptions;
  const wanted = (docs === false ? undefined : docs?.operationId) ?? derived;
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
  const { title = 'API', version = '1.0.0', description, servers, securitySchemes, security } = options;
  const components = new Components();
  const paths: Record<string, Record<string, object>> = {};
  // OpenAPI forbids two paths that differ only in their parameters' names, so the first route names them.
  const namesByShape = new Map<string, string[]>();
  const ids = new Set<string>();
  for (const route of registryOf(app).allRoutes()) {
    if (route.method === ANY_METHOD || (route.options as RouteOptions).docs === false) continue;
    const shape = `/${route.path.map(({ kind, text }) => (kind === 'literal' ? encodePath(text) : '{}')).join('/')}`;
    const names =
      namesByShape.get(shape) ?? route.path.filter(({ kind }) => kind !== 'literal').map(({ text }) => text);
    namesByShape.set(shape, names);
    let index = 0;
    const path = shape.replaceAll('{}', () => `{${names[index++]}}`);
    paths[path] ??= {};
    paths[path][route.method.toLowerCase()] ??= operationOf(route, operationId(route, ids), names, components);
  }
  const schemas = { ...components.schemas, [PROBLEM_NAME]: PROBLEM };
  const document = { openapi: '3.1.0', info: { title, version, description }, servers, security, paths };
  // Through JSON, which drops the members that are undefined.
  return JSON.parse(JSON.stringify({ ...document, components: { schemas, securitySchemes } }));
}
