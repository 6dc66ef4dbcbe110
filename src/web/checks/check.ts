import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';
import type { ConverterOptions, JsonSchema, Side } from '../input/json-schema.js';

/** A Standard Schema that also describes itself in JSON Schema. */
export interface Check<In, Out = In> {
  readonly '~standard': StandardSchemaV1.Props<In, Out> & StandardJSONSchemaV1.Props<In, Out>;
}

export type Outcome<Out> = StandardSchemaV1.Result<Out>;

export function defineCheck<In, Out>(
  validate: (value: unknown) => Outcome<Out> | Promise<Outcome<Out>>,
  describe: (side: Side, hints?: ConverterOptions) => JsonSchema,
): Check<In, Out> {
  const converter = (side: Side) => (options?: StandardJSONSchemaV1.Options) =>
    describe(side, options?.libraryOptions?.hints as ConverterOptions | undefined);
  const jsonSchema = { input: converter('input'), output: converter('output') };
  return { '~standard': { version: 1, vendor: 'picoveb', validate, jsonSchema } };
}

export function refusal(message: string): StandardSchemaV1.FailureResult {
  return { issues: [{ message }] };
}

export function textCheck<Out>(keywords: JsonSchema, validate: (text: string) => Outcome<Out>): Check<string, Out> {
  return defineCheck(
    (value) => {
      if (value === undefined || value === '') return refusal('is required');
      return typeof value === 'string' ? validate(value) : refusal('must be text');
    },
    () => ({ type: 'string', ...keywords }),
  );
}
