import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';

export type JsonSchema = Record<string, unknown>;
export type Side = 'input' | 'output';

// One file or date would otherwise make these libraries refuse to describe the whole object.
const LENIENT: Record<string, Record<string, unknown>> = {
  zod: { unrepresentable: 'any' },
  valibot: { errorMode: 'ignore' },
};

export function isSchema(value: unknown): value is StandardSchemaV1 {
  return typeof (value as StandardSchemaV1 | undefined)?.['~standard']?.validate === 'function';
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function list(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

// Libraries pass on the source of a user's expression, which may be written for either mode.
export function compilePattern(source: string, flags = ''): RegExp {
  try {
    return new RegExp(source, `u${flags}`);
  } catch {
    return new RegExp(source, flags);
  }
}

/** Further options for the converter of each library. */
export interface ConverterOptions {
  libraryOptions(vendor: string): Record<string, unknown>;
}

/** Gives `undefined` for a schema that cannot describe itself. */
export function jsonSchemaOf(schema: StandardSchemaV1, side: Side, more?: ConverterOptions): JsonSchema | undefined {
  const { vendor = '', jsonSchema } = schema['~standard'] as Partial<StandardJSONSchemaV1.Props>;
  const libraryOptions = more ? { ...LENIENT[vendor], ...more.libraryOptions(vendor) } : LENIENT[vendor];
  try {
    return jsonSchema?.[side]({ target: 'draft-2020-12', libraryOptions });
  } catch {
    // Standard JSON Schema lets a converter throw for whatever it does not support.
    return undefined;
  }
}

export function pointerKeys(ref: string): string[] {
  return ref
    .split('/')
    .slice(1)
    .map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
}

export function pointerTo(key: string): string {
  return key.replaceAll('~', '~0').replaceAll('/', '~1');
}

/** Follows a reference within `root` (RFC 6901). Other documents are never fetched. */
export function resolveRef(root: JsonSchema, ref: string): unknown {
  if (ref !== '#' && !ref.startsWith('#/')) return undefined;
  return pointerKeys(ref).reduce<unknown>((node, key) => (node as JsonSchema | undefined)?.[key], root);
}

const MAPS_OF_SCHEMAS = new Set(['properties', 'patternProperties', 'dependentSchemas', '$defs', 'definitions']);
const DATA = new Set(['const', 'enum', 'default', 'example', 'examples']);

/** Copies a schema with each `$ref` replaced, and without the keywords that would make it a document of its own. */
export function mapRefs(node: unknown, replace: (ref: string) => string): unknown {
  if (Array.isArray(node)) return node.map((item) => mapRefs(item, replace));
  if (!isRecord(node)) return node;
  const { $schema: _dialect, $id: _id, ...keywords } = node;
  return mapValues(keywords, (value, keyword) => {
    if (keyword === '$ref' && typeof value === 'string') return replace(value);
    if (MAPS_OF_SCHEMAS.has(keyword) && isRecord(value)) return mapValues(value, (sub) => mapRefs(sub, replace));
    return DATA.has(keyword) ? value : mapRefs(value, replace);
  });
}

function mapValues(record: JsonSchema, change: (value: unknown, key: string) => unknown): JsonSchema {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value, key)]));
}
