import type { StandardSchemaV1 } from '@standard-schema/spec';
import { type Hint, Hints } from './hints.js';
import { compilePattern, isRecord, type JsonSchema, jsonSchemaOf, list, resolveRef } from './json-schema.js';

/** What conversion needs of a JSON Schema: the kinds of value that it allows. It may be cyclic. */
export type Shape = readonly Variant[];
export type Variant = ScalarVariant | ArrayVariant | ObjectVariant;

export interface ScalarVariant extends Hint {
  kind: 'any' | 'string' | 'number' | 'integer' | 'boolean' | 'null' | 'file';
  /** From `const` or `enum`. */
  values?: readonly unknown[];
  /** A string with a format or a pattern, which not every text satisfies. */
  patterned?: boolean;
  /** The keywords that it was read from. */
  parts?: readonly JsonSchema[];
}

export interface ArrayVariant extends Hint {
  kind: 'array';
  tuple: Shape[];
  items: Shape | undefined;
}

export interface ObjectVariant extends Hint {
  kind: 'object';
  properties: Map<string, Shape>;
  required: Set<string>;
  patterns: [RegExp, Shape][];
  rest: Shape | undefined;
  /** It refuses a member that it does not declare. */
  strict?: boolean;
}

export const ANY: Shape = [{ kind: 'any' }];

export function allows(shape: Shape, kind: Variant['kind']): boolean {
  return shape.some((variant) => variant.kind === kind);
}

/** Gives `undefined` for a member that the object does not declare. */
export function memberShape(object: ObjectVariant, key: string): Shape | undefined {
  return object.properties.get(key) ?? object.patterns.find(([pattern]) => pattern.test(key))?.[1] ?? object.rest;
}

/** Of a schema's input. Gives `undefined` for one that cannot describe itself. */
export function shapeOf(schema: StandardSchemaV1): Shape | undefined {
  const hints = new Hints();
  const json = jsonSchemaOf(schema, 'input', hints);
  return json && new ShapeReader(json, hints).read();
}

class ShapeReader {
  readonly #root: JsonSchema;
  readonly #hints: Hints;
  readonly #ids = new Map<unknown, number>();
  readonly #shapes = new Map<string, Variant[]>();
  // Shapes are handed out empty and filled in later, so that a schema can contain itself.
  readonly #unfilled: [unknown[], Variant[]][] = [];

  constructor(root: JsonSchema, hints: Hints) {
    this.#hints = hints;
    this.#root = root;
  }

  read(): Shape {
    const root = this.#shape([this.#root]);
    for (const [nodes, shape] of this.#unfilled) {
      for (const parts of this.#alternatives({ allOf: nodes }, [])) {
        const hint = this.#hints.read(parts);
        for (const variant of this.#variants(parts)) shape.push(Object.assign(variant, hint));
      }
    }
    return root;
  }

  /** The shape of a value that satisfies every one of `nodes`. */
  #shape(nodes: unknown[]): Shape {
    const distinct = [...new Set(nodes)];
    for (const node of distinct) if (!this.#ids.has(node)) this.#ids.set(node, this.#ids.size);
    const key = distinct.map((node) => this.#ids.get(node)).join();
    let shape = this.#shapes.get(key);
    if (!shape) {
      shape = [];
      this.#shapes.set(key, shape);
      this.#unfilled.push([distinct, shape]);
    }
    return shape;
  }

  /** Multiplies out references, unions and intersections: a value satisfies all the parts of one alternative. */
  #alternatives(node: unknown, entered: unknown[]): JsonSchema[][] {
    if (node === false || entered.includes(node)) return [];
    if (!isRecord(node)) return [[]];
    const expand = (sub: unknown) => this.#alternatives(sub, [...entered, node]);
    const factors = list(node.allOf).map(expand);
    if (typeof node.$ref === 'string') factors.push(expand(resolveRef(this.#root, node.$ref)));
    for (const union of [node.anyOf, node.oneOf]) if (Array.isArray(union)) factors.push(union.flatMap(expand));
    return factors.reduce((sofar, factor) => sofar.flatMap((a) => factor.map((b) => [...a, ...b])), [[node]]);
  }

  #variants(parts: JsonSchema[]): Variant[] {
    const values = parts.map((part) => ('const' in part ? [part.const] : part.enum)).find(Array.isArray);
    const declared = collect(parts, 'type')[0] ?? (collect(parts, 'properties').length > 0 ? 'object' : undefined);
    const types = declared ? [declared].flat() : [...new Set(values?.map(typeName) ?? ['any'])];
    return types.map((type): Variant => {
      if (type === 'object') return this.#object(parts);
      if (type === 'array') return this.#array(parts);
      if (type === 'string' && collect(parts, 'format').includes('binary')) return { kind: 'file' };
      const patterned = parts.some((part) => part.format !== undefined || part.pattern !== undefined);
      return { kind: type as ScalarVariant['kind'], values, patterned, parts };
    });
  }

  #array(parts: JsonSchema[]): ArrayVariant {
    const items = collect(parts, 'items');
    const tuple = list(collect(parts, 'prefixItems')[0]).map((item) => this.#shape([item]));
    const closed = items.includes(false) || (tuple.length > 0 && items.length === 0);
    return { kind: 'array', tuple, items: closed ? undefined : this.#shape(items) };
  }

  #object(parts: JsonSchema[]): ObjectVariant {
    const declared = collect(parts, 'properties').filter(isRecord);
    const properties = new Map<string, Shape>();
    for (const key of declared.flatMap(Object.keys)) properties.set(key, this.#shape(collect(declared, key)));
    const patterns = collect(parts, 'patternProperties')
      .filter(isRecord)
      .flatMap(Object.entries)
      .map(([pattern, node]): [RegExp, Shape] => [compilePattern(pattern), this.#shape([node])]);

    // Unlike JSON Schema, an object that lists its members is closed unless it says otherwise.
    const additional = collect(parts, 'additionalProperties');
    const open = additional.length > 0 ? !additional.includes(false) : declared.length + patterns.length === 0;
    const rest = open ? this.#shape(additional) : undefined;
    const names = collect(collect(parts, 'propertyNames').filter(isRecord), 'enum').flatMap(list);
    if (rest) for (const name of names) properties.set(String(name), rest);
    const required = new Set(collect(parts, 'required').flatMap(list).map(String));
    const strict = names.length > 0 || additional.includes(false);
    return { kind: 'object', properties, required, patterns, rest: names.length > 0 ? undefined : rest, strict };
  }
}

function collect(parts: JsonSchema[], keyword: string): unknown[] {
  return parts.filter((part) => Object.hasOwn(part, keyword) && part[keyword] !== undefined).map((p) => p[keyword]);
}

function typeName(value: unknown): string {
  if (value === null) return 'null';
  return typeof value === 'object' ? 'any' : typeof value;
}
