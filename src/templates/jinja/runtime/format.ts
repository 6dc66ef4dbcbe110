// Python's two ways to format: "%.2f" % x, and "{:,.2f}".format(x).
import { isHtml } from '../../../http/html.js';
import { arrayOf, entriesOf, isList, isMap, isNumber, isText, type Text } from '../../values.js';
import { type Dict, describe, peek } from './access.js';
import { charactersOf, checkSize, concat, part, rewrite, textOf } from './text.js';

/** As toFixed(), but an exact half goes to the even digit. */
export function fixed(value: number, digits: number): string {
  if (Math.abs(value) >= 1e21) return `${BigInt(value)}${digits > 0 ? `.${'0'.repeat(digits)}` : ''}`;
  const text = value.toFixed(Math.min(digits, 100));
  // Only a number with few binary places can be an exact half.
  if (digits > 60 || !Number.isInteger(value * 2 ** (digits + 1))) return text;
  const longer = value.toFixed(digits + 1);
  return /[02468]\.?5$/.test(longer) ? longer.replace(/\.?5$/, '') : text;
}

function exponential(value: number, digits: number): string {
  const longer = value.toExponential(Math.min(digits, 60) + 40);
  const text = /[02468]\.?50{39}e/.test(longer)
    ? longer.replace(/\.?50{39}e/, 'e')
    : value.toExponential(Math.min(digits, 100));
  return text.replace(/e([+-])(\d)$/, (_, sign, digit) => `e${sign}0${digit}`);
}

function general(value: number, digits: number): string {
  const text = exponential(value, digits - 1);
  const exponent = Number(text.split('e')[1]);
  const shown = exponent < -4 || exponent >= digits ? text : fixed(value, digits - 1 - exponent);
  return shown.includes('.') ? shown.replace(/\.?0*(?=e|$)/, '') : shown;
}

/** A value as Python would write it in code. */
export function repr(value: unknown, sortKeys = false): string {
  if (value === null || value === undefined) return value === null ? 'None' : 'Undefined';
  if (typeof value === 'boolean') return value ? 'True' : 'False';
  if (isText(value)) {
    const inner = JSON.stringify(textOf(value)).slice(1, -1).replaceAll('\\"', '"');
    return inner.includes("'") && !inner.includes('"') ? `"${inner}"` : `'${inner.replaceAll("'", "\\'")}'`;
  }
  if (isList(value))
    return `[${arrayOf(value)
      .map((item) => repr(item, sortKeys))
      .join(', ')}]`;
  if (!isMap(value)) return textOf(value);
  const all = entriesOf(value) as [string, unknown][];
  if (sortKeys) all.sort(([a], [b]) => (a < b ? -1 : 1));
  return `{${all.map(([key, item]) => `${repr(key)}: ${repr(item, sortKeys)}`).join(', ')}}`;
}

interface Spec {
  fill?: string;
  /** "=" pads between the sign and the digits. */
  align?: string;
  sign?: string;
  alternate?: string;
  width?: string;
  group?: string;
  precision?: string;
  type?: string;
}

const BASES: Record<string, number | undefined> = { d: 10, x: 16, o: 8, b: 2 };

function digitsOf(size: number | bigint, type: string, precision: number | undefined): string {
  const base = BASES[type];
  if (typeof size === 'number' && !Number.isFinite(size)) return Number.isNaN(size) ? 'nan' : 'inf';
  if (base)
    return BigInt(typeof size === 'number' ? Math.trunc(size) : size)
      .toString(base)
      .padStart(precision ?? 0, '0');
  if (type === 'f') return fixed(Number(size), precision ?? 6);
  if (type === '%') return `${fixed(Number(size) * 100, precision ?? 6)}%`;
  if (type === 'e') return exponential(Number(size), precision ?? 6);
  return type === 'g' || precision !== undefined ? general(Number(size), (precision ?? 6) || 1) : `${size}`;
}

export function padded(text: string, width: number, align: string, fill: string): string {
  const room = checkSize(width - charactersOf(text).length);
  const before = align === '<' ? 0 : align === '^' ? room >> 1 : room;
  return fill.repeat(before) + text + fill.repeat(room - before);
}

function formatted(
  given: unknown,
  { fill = ' ', align, sign = '-', alternate, group, type = '', ...sizes }: Spec,
): Text {
  const width = Number(sizes.width ?? 0);
  const precision = sizes.precision === undefined ? undefined : checkSize(Number(sizes.precision));
  if (/[src]/.test(type) || (type === '' && !isNumber(given))) {
    const value =
      type === 'r' ? repr(given) : type === 'c' && isNumber(given) ? String.fromCodePoint(Number(given)) : given;
    // The fill is the pattern's, which may be data, so markup gets spaces.
    const side = align === '=' ? '>' : (align ?? '<');
    return rewrite(value, (text) =>
      padded(
        precision === undefined ? text : [...text].slice(0, precision).join(''),
        width,
        side,
        isHtml(value) ? ' ' : fill,
      ),
    );
  }
  const value = typeof given === 'boolean' ? +given : given;
  if (!isNumber(value)) throw new TypeError(`The format "${type}" needs a number, not ${describe(value)}`);
  const lower = type.toLowerCase().replace(/[iun]/, 'd');
  let digits = digitsOf(value < 0 ? -value : value, lower, precision);
  if (group) digits = digits.replace(/^\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, group));
  const prefix = (value < 0 ? '-' : sign === '-' ? '' : sign) + (alternate && /[xob]/.test(lower) ? `0${lower}` : '');
  const text =
    align === '='
      ? prefix + padded(digits, width - prefix.length, '>', fill)
      : padded(prefix + digits, width, align ?? '>', fill);
  return /[A-Z]/.test(type) ? text.toUpperCase() : text;
}

/** Puts a value in place of each hole. If the pattern is markup, the values are escaped. */
function filled(pattern: unknown, hole: RegExp, valueFor: (match: RegExpExecArray) => unknown): Text {
  const text = textOf(pattern);
  const parts: unknown[] = [];
  let done = 0;
  for (const match of text.matchAll(hole)) {
    parts.push(part(pattern, done, match.index), valueFor(match));
    done = match.index + match[0].length;
  }
  return concat([...parts, part(pattern, done, text.length)], isHtml(pattern));
}

const PERCENT = /%(?:\(([^)]*)\))?([-+ #0]*)(\d+|\*)?(?:\.(\d*|\*))?(.?)/gs;

/** `values` is a list of them, a map for holes with names, or the only one. */
export function percentFormat(pattern: unknown, values: unknown): Text {
  const left = Array.isArray(values) ? values.toReversed() : [values];
  const next = (): unknown => {
    if (left.length === 0) throw new TypeError('The format has more holes than values');
    return left.pop();
  };
  const result = filled(pattern, PERCENT, ([hole, name, flags, ...rest]) => {
    const type = rest[2];
    if (type === '%') return '%';
    if (!/^[srcdiuxXofFeEgG]$/.test(type)) throw new TypeError(`"${hole}" is no format. A percent sign is "%%"`);
    const [width, precision] = rest.slice(0, 2).map((size) => (size === '*' ? textOf(next()) : size));
    const value = name === undefined ? next() : peek(values, name);
    if (name !== undefined && value === undefined) throw new TypeError(`The format has no value for "${name}"`);
    const zeros = flags.includes('0') && !flags.includes('-') && !/[src]/.test(type);
    const align = flags.includes('-') ? '<' : zeros ? '=' : '>';
    const sign = flags.includes('+') ? '+' : flags.includes(' ') ? ' ' : '-';
    return formatted(value, {
      fill: zeros ? '0' : ' ',
      align,
      sign,
      alternate: /#/.exec(flags)?.[0],
      width,
      precision,
      type,
    });
  });
  if (left.length > 0 && !isMap(values)) throw new TypeError('The format has fewer holes than values');
  return result;
}

const BRACES = /\{\{|\}\}|\{([^{}!:]*)(?:!([rs]))?(?::((?:[^{}]|\{[^{}]*\})*))?\}|[{}]/g;
const SPEC =
  /^(?:(?<fill>.)?(?<align>[<>=^]))?(?<sign>[-+ ])?(?<alternate>#)?(?<zero>0)?(?<width>\d+)?(?<group>[,_])?(?:\.(?<precision>\d+))?(?<type>[sbcdoxXneEfFgG%])?$/su;

export function braceFormat(pattern: unknown, args: unknown[], named: Dict): Text {
  let next = 0;
  const valueAt = (path: string): unknown => {
    const [first, ...keys] = path
      .replaceAll(']', '')
      .split(/[.[]/)
      .map((key) => (/^\d+$/.test(key) ? Number(key) : key));
    const index = first === '' ? next++ : first;
    if (typeof index === 'number' ? index >= args.length : !named.has(index))
      throw new TypeError(`The format has no value for "{${path}}"`);
    return keys.reduce(peek, typeof index === 'number' ? args[index] : named.get(index));
  };
  return filled(pattern, BRACES, ([hole, path, conversion, written = '']) => {
    if (hole === '{{' || hole === '}}') return hole[0];
    const value = path === undefined ? undefined : valueAt(path);
    const spec =
      path !== undefined && SPEC.exec(written.replace(/\{(.*?)\}/g, (_, inner) => textOf(valueAt(inner))))?.groups;
    if (!spec) throw new TypeError(`"${hole}" is no format`);
    const zeros = spec.zero ? { fill: spec.fill ?? '0', align: spec.align ?? (isNumber(value) ? '=' : '<') } : {};
    return formatted(conversion === 'r' ? repr(value) : value, { ...spec, ...zeros });
  });
}
