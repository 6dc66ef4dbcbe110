import { compilePattern, type JsonSchema } from './json-schema.js';
import type { ScalarVariant, Shape, Variant } from './shape.js';

/** Text that spells no value of the wanted kind. */
export class Misspelt {
  constructor(
    readonly message: string,
    readonly waivedBy: 'schema' | 'fallback' = 'schema',
  ) {}
}

// Empty text gets this far only as a bare name.
const TRUE = new Set(['', 'on', 'true', '1', 'yes']);
const FALSE = new Set(['off', 'false', '0', 'no']);
const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const WHOLE = /^[+-]?\d+$/;
const SEPARATED = /^[+-]?\d[\d\s,.']*$/;
// What an East Asian keyboard types for `+-.0-9`, and the typographic minus.
const WIDE = /[\uff0b\uff0d\uff0e\uff10-\uff19\u2212]/g;

function parseBoolean(text: string): boolean | Misspelt {
  const word = text.trim().toLowerCase();
  if (TRUE.has(word)) return true;
  return FALSE.has(word) ? false : new Misspelt('must be true or false');
}

function parseNumber(text: string): number | Misspelt {
  const plain = text.trim().replace(WIDE, (wide) => (wide === '\u2212' ? '-' : wide.normalize('NFKC')));
  if (!DECIMAL.test(plain)) {
    if (!SEPARATED.test(plain)) return new Misspelt('must be a number');
    return new Misspelt('is ambiguous as a number; write it with a decimal point and no separators, as in 1234.5');
  }
  const number = Number(plain);
  const exact = WHOLE.test(plain) ? Number.isSafeInteger(number) : Number.isFinite(number);
  // A schema that coerces would round it.
  return exact ? number : new Misspelt('is too large to be held exactly as a number', 'fallback');
}

/** The one listed string that `text` spells, apart from letter case and the spaces around it. */
function looseChoice(text: string, strings: ScalarVariant[]): unknown {
  const word = text.trim().toLowerCase();
  const choices = new Set(strings.flatMap((variant) => variant.values ?? []));
  const matches = [...choices].filter((choice) => typeof choice === 'string' && choice.toLowerCase() === word);
  return matches.length === 1 ? matches[0] : undefined;
}

/** The values that `text` may spell, the likeliest first. It stays text wherever the schema would take it as it is. */
export function parseScalar(text: string, shape: Shape): unknown[] | Misspelt {
  const strings: ScalarVariant[] = [];
  let plain = false;
  let number: number | Misspelt | undefined;
  let flag: boolean | Misspelt | undefined;
  let open = false;
  for (const variant of shape) {
    if (variant.kind === 'string') {
      plain ||= variant.values ? variant.values.includes(text) : !variant.patterned;
      strings.push(variant);
    } else if (variant.kind === 'number' || variant.kind === 'integer') number ??= parseNumber(text);
    else if (variant.kind === 'boolean') flag ??= parseBoolean(text);
    else open ||= variant.kind === 'any';
  }
  const values: unknown[] = plain ? [text] : [];
  if (typeof number === 'number') values.push(number);
  if (typeof flag === 'boolean') values.push(flag);
  if (!plain && strings.length > 0) values.push(looseChoice(text, strings) ?? text);
  if (open && !values.includes(text)) values.push(text);
  return values.length > 0 ? values : (((number ?? flag) as Misspelt | undefined) ?? [text]);
}

/** A hidden `false` or blank before a checkbox of the same name is the usual way to make an unticked box count. */
export function isTickedOverHidden(values: readonly unknown[]): boolean {
  const [hidden, box] = values;
  if (values.length !== 2 || typeof hidden !== 'string' || typeof box !== 'string') return false;
  return (hidden === '' || parseBoolean(hidden) === false) && parseBoolean(box) === true;
}

const patterns = new WeakMap<JsonSchema, RegExp>();

/** JSON Schema loses a pattern's flags and a schema's trimming, so the text gets the benefit of both. */
function fitsText(text: string, part: JsonSchema): boolean {
  if (text.length < (part.minLength as number) || text.trim().length > (part.maxLength as number)) return false;
  if (typeof part.pattern !== 'string') return true;
  try {
    const pattern = patterns.get(part) ?? compilePattern(part.pattern, 'is');
    patterns.set(part, pattern);
    return pattern.test(text) || pattern.test(text.trim());
  } catch {
    return true;
  }
}

function fitsNumber(number: number, part: JsonSchema): boolean {
  const { minimum, maximum, exclusiveMinimum, exclusiveMaximum } = part as Record<string, number>;
  return !(number < minimum || number > maximum || number <= exclusiveMinimum || number >= exclusiveMaximum);
}

function fitsVariant(value: unknown, variant: Variant): boolean {
  if (variant.kind === 'array' || variant.kind === 'object') return false;
  const { kind, values, parts = [] } = variant;
  if (values) return values.includes(value);
  if (kind === 'any') return true;
  if (typeof value === 'string') return kind === 'string' && parts.every((part) => fitsText(value, part));
  if (typeof value !== 'number') return kind === (typeof value === 'object' ? 'file' : typeof value);
  const numeric = kind === 'number' || (kind === 'integer' && Number.isInteger(value));
  return numeric && parts.every((part) => fitsNumber(value, part));
}

/** Whether a scalar or a file is likely to pass. */
export function fits(value: unknown, shape: Shape): boolean {
  return shape.some((variant) => fitsVariant(value, variant));
}
