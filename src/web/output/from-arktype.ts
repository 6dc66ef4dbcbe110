// Reads arktype's nodes. Its JSON Schema would hide morphs and narrows.
import { keyTest } from './fit.js';
import { reader } from './library.js';
import { ANY, checked, literal, NEVER, OPAQUE, type Outline, objectOf, orElse } from './outline.js';

interface Property {
  inner: { key: string | symbol; value: ArkNode; default?: unknown };
}

interface Sequence {
  prefix?: ArkNode[];
  defaultables?: [ArkNode, unknown][];
  optionals?: ArkNode[];
  variadic?: ArkNode;
  postfix?: ArkNode[];
}

interface Structure {
  required?: Property[];
  optional?: Property[];
  index?: { inner: { signature: ArkNode; value: ArkNode } }[];
  sequence?: { inner: Sequence };
  undeclared?: string;
  /** The keys as they were written. */
  order?: string[];
}

export interface ArkNode {
  kind: string;
  inner: { unit?: unknown; domain?: unknown; proto?: unknown; structure?: { inner: Structure } };
  children: ArkNode[];
  branches: ArkNode[];
  resolution: ArkNode;
  out: { internal: ArkNode };
  allows(value: unknown): boolean;
  assert(value: unknown): unknown;
}

function withDefault(node: ArkNode, given: unknown): Outline {
  // A default is an input, so it passes through the node's morphs.
  const fill = (): unknown => node.assert(typeof given === 'function' ? given() : given);
  return { kind: 'default', inner: fromArktype(node), replaces: [undefined], fill };
}

function sequence({ prefix = [], defaultables = [], optionals = [], variadic, postfix = [] }: Sequence): Outline {
  const first = [
    ...prefix.map(fromArktype),
    ...defaultables.map(([node, given]) => withDefault(node, given)),
    ...optionals.map((node) => orElse(fromArktype(node), undefined)),
  ];
  return {
    kind: 'array',
    first,
    rest: variadic && fromArktype(variadic),
    last: postfix.map(fromArktype),
    strict: true,
  };
}

/** arktype lets undeclared keys pass by default, and a response does not. */
function object({ required = [], optional = [], index = [], undeclared, order = [] }: Structure): Outline {
  const members = [...required, ...optional].flatMap((property): [string, Outline][] => {
    const { key, value, default: given } = property.inner;
    if (typeof key === 'symbol') return [];
    if (given !== undefined) return [[key, withDefault(value, given)]];
    return [[key, required.includes(property) ? fromArktype(value) : orElse(fromArktype(value), undefined)]];
  });
  members.sort(([a], [b]) => order.indexOf(a) - order.indexOf(b));
  const outline = objectOf(members, undefined, undeclared === 'reject');
  for (const { signature, value } of index.map(({ inner }) => inner)) {
    const test = signature.inner.domain === 'string' ? undefined : keyTest(fromArktype(signature));
    outline.others.push({ test, outline: fromArktype(value) });
  }
  return outline;
}

function intersection({ inner, children }: ArkNode): Outline {
  const structure = inner.structure?.inner;
  const basis = (inner.domain ?? inner.proto) as ArkNode | undefined;
  let outline = basis ? fromArktype(basis) : ANY;
  if (structure) outline = structure.sequence ? sequence(structure.sequence.inner) : object(structure);
  const checks = children.filter(({ kind }) => !['structure', 'domain', 'proto'].includes(kind));
  return checked(outline, (value) => checks.every((check) => check.allows(value)));
}

export const fromArktype: (node: ArkNode) => Outline = reader((node: ArkNode): Outline => {
  const { kind, inner } = node;
  switch (kind) {
    case 'alias':
      return fromArktype(node.resolution);
    case 'unit':
      return inner.unit instanceof Date ? { kind: 'scalar', type: 'date' } : literal(inner.unit);
    case 'union':
      return node.branches.length === 0
        ? NEVER
        : { kind: 'union', options: node.branches.map(fromArktype), unordered: true };
    case 'morph': {
      const out = node.out.internal;
      return out.kind === 'intersection' && out.children.length === 0 ? OPAQUE : fromArktype(out);
    }
    case 'intersection':
      return intersection(node);
    case 'domain':
    case 'proto':
      if (inner.proto === Date) return { kind: 'scalar', type: 'date' };
      if (kind === 'domain' && inner.domain !== 'object') return { kind: 'scalar', type: String(inner.domain) };
      return checked(ANY, (value) => node.allows(value));
    default:
      return OPAQUE;
  }
});
