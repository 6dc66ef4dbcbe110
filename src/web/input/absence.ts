// A browser sends nothing for a checkbox that is not ticked, nor for a list with nothing chosen.
import type { Preprocess } from './hints.js';
import { blend, type Trials } from './preprocessing.js';
import { type Reading, readingOf } from './reading.js';
import { fits } from './scalar.js';
import { ANY, allows, type ObjectVariant, type Shape } from './shape.js';

/** What a required field is when nothing was sent for it. */
export function absent(shape: Shape, trials: Trials, entered: ObjectVariant[] = []): Reading {
  if (shape.some((variant) => variant.kind === 'null' && !variant.preprocess)) return readingOf(null, false);
  const reading = emptyOf(shape, trials, entered);
  const preprocess: Preprocess | undefined = shape[0]?.preprocess;
  if (!preprocess || preprocess.skipsMissing || reading.value === undefined) return reading;
  const result = trials.resultOf(preprocess, '', () => undefined);
  // A function that parses text is not given an empty value that nobody sent.
  if (result === undefined && trials.chokes(preprocess, reading.value)) return readingOf(undefined, false);
  return blend(undefined, result, reading.value) === undefined ? readingOf(undefined, false) : reading;
}

function emptyOf(shape: Shape, trials: Trials, entered: ObjectVariant[]): Reading {
  const only = (kind: string): boolean => shape.length > 0 && shape.every((variant) => variant.kind === kind);
  if (allows(shape, 'null')) return readingOf(null, false);
  if (only('boolean')) return readingOf(false, false, fits(false, shape) ? 0 : 1);
  if (only('array')) return readingOf([], false);
  const objects = only('object') ? (shape as ObjectVariant[]) : [];
  // Within a union that contains itself, each member would be tried under each other one.
  if (objects.length > 0 && !objects.some((object) => entered.includes(object))) {
    const readings = objects.map((one) => complete(readingOf({}, false), one, trials, [...entered, ...objects]));
    const whole = readings.length === 1 ? readings[0] : readings.find(({ misfits }) => misfits === 0);
    if (whole) return whole;
  }
  return readingOf(undefined, false, shape.some(({ fallback, preprocess }) => fallback || preprocess) ? 0 : 1);
}

/** Adds the required members that an object's reading lacks. */
export function complete(reading: Reading, object: ObjectVariant, trials: Trials, entered = [object]): Reading {
  const result = reading.value as Record<string, unknown>;
  for (const key of object.required) {
    if (Object.hasOwn(result, key)) continue;
    const { value, misfits } = absent(object.properties.get(key) ?? ANY, trials, entered);
    if (value !== undefined) result[key] = value;
    reading.misfits += misfits;
    reading.missing++;
  }
  return reading;
}
