import type { StandardSchemaV1 } from '@standard-schema/spec';
import { partsOfCheck } from '../checks/fields.js';
import { jsonSchemaOf } from '../input/json-schema.js';
import { compileWriter, type Writer } from './fast-writer.js';
import { type ArkNode, fromArktype } from './from-arktype.js';
import { fromJsonSchema } from './from-json-schema.js';
import { fromValibot, unwrapValibot, type Valibot } from './from-valibot.js';
import { fromZod, type Zod } from './from-zod.js';
import { reader } from './library.js';
import { type Outline, objectOf, orElse } from './outline.js';

const outlineOf: (schema: StandardSchemaV1) => Outline = reader((schema: StandardSchemaV1): Outline => {
  const { members, optional } = partsOfCheck(schema);
  if (members) return objectOf(members.map(([key, member]) => [key, outlineOf(member)]));
  if (optional) return orElse(outlineOf(optional), undefined);
  const { vendor } = schema['~standard'];
  if (vendor === 'zod' && '_zod' in schema) return fromZod(schema as Zod);
  if (vendor === 'arktype' && 'internal' in schema) return fromArktype(schema.internal as ArkNode);
  if (vendor === 'valibot' && '~run' in schema) return fromValibot(schema as Valibot);
  if (vendor === 'valibot') return unwrapValibot(schema) ?? { kind: 'foreign', schema };
  const json = jsonSchemaOf(schema, 'output');
  return json ? fromJsonSchema(json) : { kind: 'foreign', schema };
});

const compiled = new WeakMap<StandardSchemaV1, Writer>();

/** Writes JSON that holds only what the schema declares. Throws where it cannot tell what that is. */
export function serializerFor(schema: StandardSchemaV1): Writer {
  let writer = compiled.get(schema);
  if (!writer) {
    try {
      writer = compileWriter(outlineOf(schema));
    } catch (error) {
      // A lazy schema may name one that is defined after the route.
      if (!(error instanceof ReferenceError)) throw error;
      let late: Writer | undefined;
      writer = (value) => {
        late ??= compileWriter(outlineOf(schema));
        return late(value);
      };
    }
    compiled.set(schema, writer);
  }
  return writer;
}
