// JSON Schema hides what a schema does before it checks and after it fails. The libraries' converters can be asked.
import type { JsonSchema } from './json-schema.js';

/** A function that gets a value before the schema that describes it does. */
export interface Preprocess {
  run(value: unknown): unknown;
  /** An outer `optional`, `nullable` or `default` answers for a missing value, and the function is not asked. */
  skipsMissing: boolean;
}

export interface Hint {
  /** A value that fails is replaced. */
  fallback?: boolean;
  preprocess?: Preprocess;
}

interface ZodSchema {
  _zod: { def: { type: string; in?: ZodSchema; transform?: (value: unknown, context: object) => unknown } };
}

interface ValibotSchema {
  entries?: Record<string, ValibotSchema>;
  item?: ValibotSchema;
  wrapped?: ValibotSchema;
}

const FALLBACK = 'x-picoveb-fallback';
const PREPROCESS = 'x-picoveb-preprocess';
const SKIPPING = new Set(['optional', 'nullable', 'default', 'prefault']);

/** Marks the JSON Schema that conversion reads, which is never published. */
export class Hints {
  /** A mark is an index here, since zod copies its result as JSON. */
  readonly #preprocesses: Preprocess[] = [];

  libraryOptions(vendor: string): Record<string, unknown> {
    if (vendor === 'zod') {
      return {
        override: (made: { zodSchema: ZodSchema; jsonSchema: JsonSchema }) =>
          this.#markZod(made.zodSchema, made.jsonSchema),
      };
    }
    if (vendor === 'valibot') {
      return {
        overrideSchema: (made: { valibotSchema: ValibotSchema; jsonSchema: JsonSchema }) =>
          markValibot(made.valibotSchema, made.jsonSchema),
      };
    }
    return vendor === 'picoveb' ? { hints: this } : {};
  }

  /** For a value that satisfies all of `parts`. */
  read(parts: JsonSchema[]): Hint {
    const preprocess = parts.map((part) => this.#preprocessOf(part)).find(Boolean);
    return { fallback: parts.some((part) => part[FALLBACK]), preprocess };
  }

  #preprocessOf(json: JsonSchema): Preprocess | undefined {
    return this.#preprocesses[json[PREPROCESS] as number];
  }

  /** A wrapper's JSON starts as a copy of that of what it wraps, marks included. */
  #markZod({ _zod: { def } }: ZodSchema, json: JsonSchema): void {
    if (def.type === 'catch') json[FALLBACK] = true;
    const inner = this.#preprocessOf(json);
    const transform = def.type === 'pipe' ? def.in?._zod.def.transform : undefined;
    if (transform) {
      const next = (value: unknown): unknown => (inner ? inner.run(value) : value);
      const run = (value: unknown): unknown => {
        const result = transform(value, { value, issues: [], addIssue() {} });
        return result instanceof Promise ? result.then(next) : next(result);
      };
      json[PREPROCESS] = this.#preprocesses.push({ run, skipsMissing: false }) - 1;
    } else if (inner && SKIPPING.has(def.type)) {
      json[PREPROCESS] = this.#preprocesses.push({ ...inner, skipsMissing: true }) - 1;
    }
  }
}

/** The converter does not report a schema that has a pipe, so that one is marked from the schema that holds it. */
function markValibot(schema: ValibotSchema, json: JsonSchema): undefined {
  const mark = (member: ValibotSchema | undefined, node: unknown): void => {
    if (member && node && 'fallback' in member) (node as JsonSchema)[FALLBACK] = true;
  };
  mark(schema, json);
  mark(schema.wrapped, json);
  mark(schema.item, json.items);
  for (const [key, node] of Object.entries(json.properties ?? {})) mark(schema.entries?.[key], node);
}
