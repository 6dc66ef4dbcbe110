// Reads the JSON Schema of a library that is not known here.
import { compilePattern, isRecord, type JsonSchema, list, resolveRef } from '../input/json-schema.js';
import { keyTest } from './fit.js';
import { reader } from './library.js';
import { ANY, checked, literal, NEVER, OPAQUE, type Outline, objectOf, orElse } from './outline.js';
import { every, type Verdict } from './verdict.js';

const UNDERSTOOD = new Set(
  `type const enum properties required additionalProperties patternProperties propertyNames items prefixItems allOf anyOf
  oneOf $ref $defs definitions $schema $id $comment title description default examples deprecated readOnly`.split(
    /\s+/,
  ),
);

function holds([keyword, given]: [string, unknown], value: unknown): Verdict {
  if (UNDERSTOOD.has(keyword)) return true;
  if (keyword === 'pattern') return typeof value !== 'string' || compilePattern(given as string).test(value);
  const [, exclusive, side] = /^(exclusive)?(min|max)(imum|Length|Items)$/i.exec(keyword) ?? [];
  if (!side) return undefined;
  const size = typeof value === 'number' ? value : (value as { length?: number } | null)?.length;
  if (size === undefined) return true;
  return size === given ? !exclusive : size > (given as number) === (side.toLowerCase() === 'min');
}

export function fromJsonSchema(root: JsonSchema): Outline {
  const readNode = reader((node: JsonSchema): Outline => {
    const parts = list(node.allOf).map(read);
    if (typeof node.$ref === 'string') parts.push(read(resolveRef(root, node.$ref)));
    for (const options of [node.anyOf, node.oneOf]) {
      if (Array.isArray(options)) parts.push({ kind: 'union', options: options.map(read) });
    }
    const own = ownOutline(node, parts.length > 0);
    if (own) parts.unshift(own);
    const outline: Outline = parts.length > 1 ? { kind: 'all', parts } : (parts[0] ?? ANY);
    return checked(outline, (value) => every(Object.entries(node), (entry) => holds(entry, value)));
  });

  function read(node: unknown): Outline {
    if (isRecord(node)) return readNode(node);
    if (typeof node === 'boolean') return node ? ANY : NEVER;
    return OPAQUE;
  }

  function ownOutline(node: JsonSchema, hasParts: boolean): Outline | undefined {
    if (node.not === true || (isRecord(node.not) && Object.keys(node.not).length === 0)) return NEVER;
    const values = 'const' in node ? [node.const] : node.enum;
    if (Array.isArray(values) && values.every((one) => one === null || typeof one !== 'object'))
      return literal(...values);
    const lists = ['properties', 'patternProperties', 'additionalProperties'].some((keyword) => keyword in node);
    if (hasParts && !lists && !('items' in node)) return undefined;
    const options = [node.type ?? (lists ? 'object' : 'items' in node ? 'array' : [])].flat().map((type): Outline => {
      if (type === 'object') return object(node, lists);
      if (type === 'null') return literal(null);
      if (type === 'integer') return checked({ kind: 'scalar', type: 'number' }, Number.isInteger);
      if (type !== 'array') return { kind: 'scalar', type: String(type) };
      const first = list(node.prefixItems).map(read);
      const closed = node.items === false || (first.length > 0 && node.items === undefined);
      return {
        kind: 'array',
        first,
        rest: closed ? undefined : read(node.items ?? true),
        strict: node.items === false,
      };
    });
    return options.length > 1 ? { kind: 'union', options } : options[0];
  }

  /** Unlike in JSON Schema, an object that lists its members is closed unless it says otherwise. */
  function object(node: JsonSchema, lists: boolean): Outline {
    const members = Object.entries(node.properties ?? {}).map(([key, member]): [string, Outline] => {
      if (!list(node.required).includes(key)) return [key, orElse(read(member), undefined)];
      if (member?.default === undefined) return [key, read(member)];
      return [key, { kind: 'default', inner: read(member), replaces: [undefined], fill: () => member.default }];
    });
    const { additionalProperties: rest = lists ? undefined : true, propertyNames } = node;
    const outline = objectOf(members, undefined, rest === false);
    for (const [source, member] of Object.entries(node.patternProperties ?? {})) {
      outline.others.push({ test: (key) => compilePattern(source).test(key), outline: read(member) });
    }
    const test = propertyNames === undefined ? undefined : keyTest(read(propertyNames));
    if (rest) outline.others.push({ test, outline: read(rest) });
    return outline;
  }

  return read(root);
}
