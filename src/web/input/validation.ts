// Hands a value, or the readings of some text, to a schema.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { Conversion, type Rules } from './conversion.js';
import type { FieldNode } from './field-tree.js';
import type { Problem } from './limits.js';
import { Trials } from './preprocessing.js';
import { Complaints, keyOfPath, keysAlong, Picks } from './reading.js';
import { runSchema } from './run-schema.js';
import type { Shape } from './shape.js';

export type Maybe<T> = T | Promise<T>;

export interface Outcome {
  value?: unknown;
  problems: readonly Problem[];
}

/** The readings of one input that a schema is shown. The bound keeps the time linear. */
const ATTEMPTS = 8;

function then<T, U>(value: Maybe<T>, next: (value: T) => Maybe<U>): Maybe<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}

export function validate(schema: StandardSchemaV1, value: unknown): Maybe<Outcome> {
  return then(runSchema(schema, value, true), (result): Outcome => {
    if (!result.issues) return { value: result.value, problems: [] };
    const keyOf = (step: PropertyKey | StandardSchemaV1.PathSegment): PropertyKey =>
      typeof step === 'object' ? step.key : step;
    // Array.from, since a library's issues may be a subclass of Array that map() would construct.
    const problems = Array.from(result.issues, ({ message, path = [] }) => ({
      message,
      path: Array.from(path, keyOf),
    }));
    return { problems };
  });
}

/** For input that is refused already, of which the schema may have more to say. Its own code may choke on it. */
async function validateRefused(schema: StandardSchemaV1, value: unknown): Promise<Outcome> {
  try {
    return await validate(schema, value);
  } catch {
    return { problems: [] };
  }
}

/** One complaint about a field is enough, and conversion's names the cause. */
function merge(own: readonly Problem[], others: readonly Problem[]): Problem[] {
  const failed = new Set(own.map(({ path }) => keyOfPath(path)));
  return [...own, ...others.filter(({ path }) => !keysAlong(path).some((key) => failed.has(key)))];
}

/** A refusal is that of the likeliest reading. */
export function validateText(schema: StandardSchemaV1, shape: Shape, tree: FieldNode, rules: Rules): Maybe<Outcome> {
  const picks = new Picks();
  const trials = new Trials();

  function attempt(count: number, refusal?: Outcome): Maybe<Outcome> {
    const conversion = new Conversion(tree, shape, rules, picks, trials);
    if (trials.pending.length > 0) return Promise.all(trials.pending.splice(0)).then(() => attempt(count, refusal));
    const { value, doubts, choices } = conversion.reading;
    const refused = doubts.some(({ waivedBy }) => waivedBy !== 'schema');
    return then((refused ? validateRefused : validate)(schema, value), (outcome) => {
      if (!refused && outcome.problems.length === 0) return outcome;
      const others = outcome.problems
        .slice(0, rules.limits.fields)
        .map(({ path, message }) => ({ path: conversion.sentPath(path), message }));
      const complaints = new Complaints(others);
      const own = doubts.filter(({ path, waivedBy }) => waivedBy !== 'schema' || complaints.about(path));
      const first = refusal ?? { problems: merge(own, others) };
      return count < ATTEMPTS && picks.advance(choices, complaints) ? attempt(count + 1, first) : first;
    });
  }
  return attempt(1);
}
