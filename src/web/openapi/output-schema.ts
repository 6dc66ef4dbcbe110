import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';
import { type JsonSchema, jsonSchemaOf } from '../input/json-schema.js';
import { reshapes, type Valibot } from '../output/from-valibot.js';

/** valibot's converter describes a transform's result as its input, which a response would not satisfy. */
function overrideAction({ valibotAction }: { valibotAction: Valibot }): JsonSchema | undefined {
  return reshapes(valibotAction) ? {} : undefined;
}

/** The JSON Schema of a response. */
export function outputSchemaOf(schema: StandardSchemaV1): JsonSchema | undefined {
  const { vendor, jsonSchema } = schema['~standard'] as Partial<StandardJSONSchemaV1.Props>;
  const described = jsonSchemaOf(schema, 'output');
  if (!described || vendor !== 'valibot') return described;
  return jsonSchema?.output({ target: 'draft-2020-12', libraryOptions: { errorMode: 'ignore', overrideAction } });
}
