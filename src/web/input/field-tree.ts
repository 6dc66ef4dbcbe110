import { FORBIDDEN_KEY, type Limits, type Problem, reachesPrototype, tooDeep } from './limits.js';
import { allows, memberShape, type Shape } from './shape.js';

export type FieldValue = string | File;
export type Fields = Iterable<readonly [string, FieldValue]>;

/** Everything that was sent under one name. Only the schema can say whether it is a list, an object or one value. */
export class FieldNode {
  readonly values: FieldValue[] = [];
  /** Some of the values came as `name[]`. */
  listed = false;
  /** Its empty values came as the name alone, with no "=". */
  bare = false;
  children: Map<string, FieldNode> | undefined;

  child(key: string): FieldNode {
    this.children ??= new Map();
    let node = this.children.get(key);
    if (!node) {
      node = new FieldNode();
      this.children.set(key, node);
    }
    return node;
  }

  /** Its items by index, or what is wrong with them. Values that have no index take the free places. */
  slots(highest: number): Map<number, FieldNode> | string {
    const slots = new Map<number, FieldNode>();
    for (const [key, child] of this.children ?? []) {
      const index = Number(key);
      if (index > highest) return `has an index above ${highest}`;
      if (slots.has(index)) return `has the index ${index} in two spellings`;
      slots.set(index, child);
    }
    let free = 0;
    for (const value of this.values) {
      if (isEmptyUpload(value)) continue;
      while (slots.has(free)) free++;
      const item = new FieldNode();
      item.values.push(value);
      item.bare = this.bare;
      slots.set(free, item);
    }
    return slots;
  }
}

const INDEX = /^\d+$/;

export function hasIndexes(node: FieldNode): boolean {
  return [...(node.children?.keys() ?? [])].every((key) => INDEX.test(key));
}

export function isBlank(value: FieldValue): boolean {
  return typeof value === 'string' && value.trim() === '';
}

/** What a browser sends for a file input with nothing chosen. */
export function isEmptyUpload(value: FieldValue): boolean {
  return typeof value !== 'string' && value.name === '' && value.size === 0;
}

/** The text, in the lists and objects that its names spell. */
export function asSent(node: FieldNode): unknown {
  const values = node.values.filter((value) => !isEmptyUpload(value));
  if (!node.children) return node.listed || values.length > 1 ? values : values[0];
  const slots = hasIndexes(node) ? node.slots(Number.MAX_SAFE_INTEGER) : '';
  if (typeof slots !== 'string') return [...slots].sort(([a], [b]) => a - b).map(([, item]) => asSent(item));
  const group = Object.fromEntries([...node.children].map(([key, child]) => [key, asSent(child)]));
  return values.length > 0 ? [...values, group] : group;
}

/** Sorts fields by their names. Stops at the first name that breaks a rule. */
export function buildTree(
  fields: Fields,
  shape: Shape,
  limits: Limits,
  isBare: (name: string) => boolean,
): FieldNode | Problem {
  const root = new FieldNode();
  let count = 0;
  for (const [name, value] of fields) {
    if (++count > limits.fields) return { path: [], message: `has more than ${limits.fields} fields` };
    const keys = keysOf(name, shape, limits.depth);
    if (keys.length > limits.depth) return { path: [keys[0]], message: tooDeep(limits.depth) };
    let node = root;
    for (const [level, key] of keys.entries()) {
      if (reachesPrototype(key, keys[level - 1])) return { path: [name], message: FORBIDDEN_KEY };
      if (key !== '' || level === 0) node = node.child(key);
      else if (level === keys.length - 1) node.listed = true;
      else return { path: [name], message: 'does not say which item it belongs to; put an index between the brackets' };
    }
    node.values.push(value);
    if (value === '') node.bare = isBare(name);
  }
  return root;
}

/**
 * A name nests only where the schema has room for that. So a declared `hub.mode` is one key, and a field that the
 * schema does not know (`submit.x`, `utm[source]`) conflicts with nothing.
 */
function keysOf(name: string, shape: Shape, depth: number): string[] {
  const keys = splitName(name, depth);
  if (!keys) return [name];
  if (keys.some((key, level) => reachesPrototype(key, keys[level - 1]))) return keys;
  let nests = false;
  for (const variant of shape) {
    if (variant.kind !== 'object') nests = true;
    else if (variant.properties.has(name)) return [name];
    else nests ||= variant.properties.has(keys[0]) || holdsMembers(memberShape(variant, keys[0]));
  }
  return nests ? keys : [name];
}

function holdsMembers(shape: Shape | undefined): boolean {
  return shape !== undefined && (allows(shape, 'object') || allows(shape, 'array') || allows(shape, 'any'));
}

const FIRST_STEP = /[.[]/;
const STEP = /\.([^.[\]]+)|\[([^[\]]*)\]/y;

/** `a.b[0][]` gives a, b, 0 and an empty key. A name in no such form gives `undefined`. Stops once past `depth`. */
function splitName(name: string, depth: number): string[] | undefined {
  let position = name.search(FIRST_STEP);
  if (position <= 0) return undefined;
  const keys = [name.slice(0, position)];
  while (position < name.length && keys.length <= depth) {
    STEP.lastIndex = position;
    const step = STEP.exec(name);
    if (!step) return undefined;
    keys.push(step[1] ?? step[2]);
    position = STEP.lastIndex;
  }
  return keys;
}
