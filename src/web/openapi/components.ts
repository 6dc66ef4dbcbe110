import type { StandardSchemaV1 } from '@standard-schema/spec';
import {
  isRecord,
  type JsonSchema,
  jsonSchemaOf,
  mapRefs,
  pointerKeys,
  resolveRef,
  type Side,
} from '../input/json-schema.js';
import { outputSchemaOf } from './output-schema.js';

const PREFIX = '#/components/schemas/';

/** The document's named schemas. A library's `$ref` points into its own output, so each target moves here. */
export class Components {
  readonly schemas: Record<string, unknown> = {};
  /** What each name stands for. */
  readonly #contents = new Map<string, string>();

  /** A JSON Schema that can stand anywhere in the document. `hint` names the parts that have no name of their own. */
  embed(schema: StandardSchemaV1, side: Side, hint: string): JsonSchema {
    const root = (side === 'output' ? outputSchemaOf(schema) : jsonSchemaOf(schema, side)) ?? {};
    const names = new Map<string, string>();
    const move = (ref: string): string => {
      const target = resolveRef(root, ref);
      if (target === undefined) return ref;
      let name = names.get(ref);
      if (name === undefined) {
        const content = contentOf(root, ref);
        name = this.#freeName(nameOf(ref, hint), side, content);
        names.set(ref, name);
        if (!this.#contents.has(name)) {
          this.#contents.set(name, content);
          this.schemas[name] = mapRefs(withoutDefinitions(target), move);
        }
      }
      return PREFIX + name;
    };
    return mapRefs(withoutDefinitions(root), move) as JsonSchema;
  }

  /** Every member of the objects that an embedded schema allows, and whether all of them require it. */
  members(schema: unknown): Map<string, { schema: unknown; required: boolean }> {
    if (!isRecord(schema)) return new Map();
    const required = [schema.required].flat();
    const members = new Map(
      Object.entries(schema.properties ?? {}).map(([key, sub]) => [
        key,
        { schema: sub, required: required.includes(key) },
      ]),
    );
    for (const part of [schema.allOf ?? [], this.#target(schema) ?? []].flat()) {
      for (const [key, member] of this.members(part)) members.set(key, member);
    }
    const options = [schema.anyOf ?? [], schema.oneOf ?? []].flat().map((option) => this.members(option));
    for (const key of new Set(options.flatMap((option) => [...option.keys()]))) {
      const anyOf = options.flatMap((option) => option.get(key)?.schema ?? []);
      const required = options.every((option) => option.get(key)?.required);
      members.set(key, { schema: anyOf.length === 1 ? anyOf[0] : { anyOf }, required });
    }
    return members;
  }

  /** Whether an embedded schema allows an object, with listed members or without. */
  allowsObject(schema: unknown, seen = new Set<unknown>()): boolean {
    if (!isRecord(schema) || seen.has(schema)) return false;
    seen.add(schema);
    if ([schema.type].flat().includes('object') || schema.properties !== undefined) return true;
    return [schema.allOf, schema.anyOf, schema.oneOf, this.#target(schema)]
      .flat()
      .some((part) => this.allowsObject(part, seen));
  }

  #target({ $ref }: JsonSchema): unknown {
    return typeof $ref === 'string' && $ref.startsWith(PREFIX) ? this.schemas[$ref.slice(PREFIX.length)] : undefined;
  }

  /** One schema often differs between request and response, by its defaults and transforms. */
  #freeName(wanted: string, side: Side, content: string): string {
    const fits = (name: string) => (this.#contents.get(name) ?? content) === content;
    if (fits(wanted)) return wanted;
    const stem = wanted + (side === 'input' ? 'Input' : 'Output');
    let name = stem;
    for (let number = 2; !fits(name); number++) name = `${stem}${number}`;
    return name;
  }
}

function nameOf(ref: string, hint: string): string {
  const [container, key] = pointerKeys(ref).slice(-2);
  // zod calls an unnamed definition `__schema0`, and valibot `0`.
  const named = container === '$defs' && /^\p{L}/u.test(key);
  return (named ? key : hint).replace(/[^\w.-]/g, '_');
}

/** The text of a target and of all that it refers to: equal text means an equal schema. */
function contentOf(root: JsonSchema, start: string): string {
  const refs = [start];
  const texts: unknown[] = [];
  for (const ref of refs) {
    const number = (inner: string) => String(refs.includes(inner) ? refs.indexOf(inner) : refs.push(inner) - 1);
    texts.push(mapRefs(withoutDefinitions(resolveRef(root, ref)), number));
  }
  return JSON.stringify(texts);
}

function withoutDefinitions(schema: unknown): unknown {
  if (!isRecord(schema)) return schema;
  const { $defs: _definitions, ...rest } = schema;
  if (!isRecord(rest.properties)) return rest;
  // `fields` leaves each member's definitions with the member.
  const properties = Object.entries(rest.properties).map(([key, member]) => [key, withoutDefinitions(member)]);
  return { ...rest, properties: Object.fromEntries(properties) };
}
