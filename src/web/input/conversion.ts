import { absent, complete } from './absence.js';
import { asSent, type FieldNode, type FieldValue, hasIndexes, isBlank, isEmptyUpload } from './field-tree.js';
import type { Limits } from './limits.js';
import { preprocessedReading, type Trials } from './preprocessing.js';
import { absorb, doubtful, keyOfPath, type Path, type Picks, type Reading, readingOf } from './reading.js';
import { fits, isTickedOverHidden, Misspelt, parseScalar } from './scalar.js';
import { ANY, type ArrayVariant, allows, memberShape, type ObjectVariant, type Shape } from './shape.js';

const ANY_ARRAY: ArrayVariant = { kind: 'array', tuple: [], items: ANY };
const ANY_OBJECT: ObjectVariant = {
  kind: 'object',
  properties: new Map(),
  required: new Set(),
  patterns: [],
  rest: ANY,
};

/** The tag names a union's member, however many of that member's other fields are wrong. */
const WRONG_TAG = 1e6;

function isTag(shape: Shape): boolean {
  const [only] = shape;
  return shape.length === 1 && 'values' in only && only.values?.length === 1 && !only.fallback && !only.preprocess;
}

export interface Rules {
  limits: Limits;
  fromForm: boolean;
  /** The schema has a JSON Schema. Without one, even a blank is kept. */
  described: boolean;
}

/**
 * Turns the text of a form, a query or a path into the value that clean JSON would have given. A group of fields is
 * read once for each shape that it may have, so the time is linear in the input even where unions nest.
 */
export class Conversion {
  readonly reading: Reading;
  #known: Map<FieldNode, Map<Shape, Reading>> | undefined;
  /** For arrays whose gaps were closed, the index under which each item was sent. */
  #sentIndexes: Map<unknown, number[]> | undefined;

  constructor(
    tree: FieldNode,
    shape: Shape,
    private readonly rules: Rules,
    private readonly picks: Picks,
    private readonly trials: Trials,
  ) {
    this.reading = this.#read(tree, shape, []);
  }

  /** Translates a path into the value to the one that the client used. */
  sentPath(path: Path): Path {
    let { value } = this.reading;
    return path.map((key) => {
      const sent = this.#sentIndexes?.get(value)?.[key as number] ?? key;
      value = (value as Record<PropertyKey, unknown> | undefined)?.[key];
      return sent;
    });
  }

  #read(node: FieldNode, shape: Shape, path: Path): Reading {
    const known = this.#known?.get(node)?.get(shape);
    if (known) return known;
    const readings = shape.some(({ preprocess }) => preprocess)
      ? this.#preprocessed(node, shape, path)
      : this.#readings(node, shape, path);
    let reading = this.picks.choose(path, readings);
    if (reading.doubts.length > 0 && shape.some(({ fallback }) => fallback)) {
      reading = { ...reading, doubts: reading.doubts.filter(({ waivedBy }) => waivedBy === 'nobody') };
    }
    if (node.children && path.length > 0) {
      this.#known ??= new Map();
      this.#known.set(node, (this.#known.get(node) ?? new Map()).set(shape, reading));
    }
    return reading;
  }

  #readings(node: FieldNode, shape: Shape, path: Path): Reading[] {
    return node.children || path.length === 0 ? this.#group(node, shape, path) : this.#leaf(node, shape, path);
  }

  #preprocessed(node: FieldNode, shape: Shape, path: Path): Reading[] {
    const text = (): unknown => (path.length === 0 && !node.children ? {} : asSent(node));
    const nullable = shape.some(({ kind, preprocess }) => kind === 'null' && !preprocess);
    return [...new Set(shape.map(({ preprocess }) => preprocess))].flatMap((preprocess) => {
      const members = shape.filter((variant) => variant.preprocess === preprocess);
      if (!preprocess) return members.every(({ kind }) => kind === 'null') ? [] : this.#readings(node, members, path);
      return this.#readings(node, members, path).map((reading) => {
        if (!reading.filled && path.length > 0 && (preprocess.skipsMissing || nullable)) return reading;
        const result = this.trials.resultOf(preprocess, keyOfPath(path), text);
        return preprocessedReading(reading, text(), result, members);
      });
    });
  }

  #group(node: FieldNode, shape: Shape, path: Path): Reading[] {
    const arrays = shape.filter((variant) => variant.kind === 'array');
    const objects = shape.filter((variant) => variant.kind === 'object');
    const open = objects.length === 0 && (path.length === 0 || allows(shape, 'any'));
    const indexed = path.length > 0 && hasIndexes(node);
    if (indexed && open && arrays.length === 0) arrays.push(ANY_ARRAY);
    if (!indexed && open) objects.push(ANY_OBJECT);
    const readings = indexed ? arrays.map((array) => this.#array(node, array, path)) : [];
    if (node.values.length === 0) readings.push(...objects.map((object) => this.#object(node, object, path)));
    if (readings.length > 0) return readings;
    if (objects.length > 0) {
      return [doubtful(undefined, path, 'was sent both as a value and as a group of fields', 'nobody')];
    }
    const message =
      arrays.length > 0 ? 'is a list, so its items take indexes, not names' : 'takes one value, not nested fields';
    return [doubtful(asSent(node), path, message, 'fallback')];
  }

  #leaf(node: FieldNode, shape: Shape, path: Path): Reading[] {
    const { values, bare } = node;
    const several = node.listed || values.length > 1;
    const lists = shape.filter((variant) => variant.kind === 'array').map((array) => this.#array(node, array, path));
    if (lists.length > 0 && shape.every(({ kind }) => kind === 'array' || kind === 'null')) return lists;
    if (several && lists.length === 0 && allows(shape, 'any')) return [this.#array(node, ANY_ARRAY, path)];
    const ticked = this.rules.fromForm && allows(shape, 'boolean') && isTickedOverHidden(values);
    if (ticked || values.every((value) => value === values[0])) {
      const single = this.#single(values[values.length - 1], bare, shape, path);
      return several ? [...lists, ...single] : single[0].filled ? [...single, ...lists] : single;
    }
    if (lists.length > 0) return lists;
    return [doubtful(asSent(node), path, `takes one value, but was sent ${values.length} times`, 'fallback')];
  }

  #single(value: FieldValue, bare: boolean, shape: Shape, path: Path): Reading[] {
    if (isEmptyUpload(value)) return [readingOf(undefined, false)];
    if (typeof value !== 'string') return [readingOf(value, true, fits(value, shape) ? 0 : 1)];
    if (isBlank(value) && !(bare && allows(shape, 'boolean'))) {
      if (!allows(shape, 'string') && !allows(shape, 'any')) return [readingOf(undefined, false)];
      return [readingOf(value, !this.rules.described, fits(value, shape) ? 0 : 1)];
    }
    const parsed = parseScalar(value, shape);
    if (parsed instanceof Misspelt) return [doubtful(value, path, parsed.message, parsed.waivedBy)];
    return parsed.map((one) => readingOf(one, true, fits(one, shape) ? 0 : isTag(shape) ? WRONG_TAG : 1));
  }

  #array(node: FieldNode, array: ArrayVariant, path: Path): Reading {
    const slots = node.slots(this.rules.limits.index);
    if (typeof slots === 'string') return doubtful(undefined, path, slots, 'nobody');
    const items: unknown[] = [];
    const reading = readingOf(items, false);
    // A tuple's positions have meaning. Past them, a gap is a row that was deleted from the form.
    const indexes = [...new Set([...array.tuple.keys(), ...slots.keys()])].sort((a, b) => a - b);
    for (const index of indexes) {
      const shape = array.tuple[index] ?? array.items ?? ANY;
      const slot = slots.get(index);
      let item = slot ? this.#read(slot, shape, [...path, index]) : absent(shape, this.trials);
      if (slot && item.value === undefined && item.doubts.length === 0) {
        if (allows(shape, 'null')) item = readingOf(null, false);
        // Dropping it would shift the later items against those of a list sent beside this one.
        else if (!shape.some(({ fallback }) => fallback)) {
          item = { ...doubtful(undefined, [...path, index], 'is blank', 'fallback'), filled: false };
        }
      }
      if (index >= array.tuple.length && !array.items) reading.misfits++;
      absorb(reading, item);
      items.push(item.value);
    }
    while (items.length > 0 && items.at(-1) === undefined && !slots.has(items.length - 1)) items.pop();
    if (indexes.at(-1) !== indexes.length - 1) {
      this.#sentIndexes ??= new Map();
      this.#sentIndexes.set(items, indexes);
    }
    return reading;
  }

  #object(node: FieldNode, object: ObjectVariant, path: Path): Reading {
    const result: Record<string, unknown> = {};
    const reading = readingOf(result, false);
    for (const [key, child] of node.children ?? []) {
      const declared = memberShape(object, key);
      const shape = declared ?? ANY;
      const member = this.#read(child, shape, [...path, key]);
      const kept = object.required.has(key) && !allows(shape, 'null') && !Array.isArray(member.value);
      if (!member.filled && !kept) continue;
      absorb(reading, member);
      if (member.value !== undefined) result[key] = member.value;
      if (!object.properties.has(key) && allows(shape, 'any')) reading.strays++;
      if (!declared && object.strict) reading.misfits++;
    }
    return complete(reading, object, this.trials);
  }
}
