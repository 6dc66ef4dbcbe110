import { arrayOf, isList, items, listShower, pairs, plain, range } from '../values.js';

export const show = listShower('"');

function isAbsent(value: unknown): boolean {
  return value === false || value === null || value === undefined;
}

export const runtime = {
  items,
  pairs,
  range,
  /** Nothing is trusted inside an attribute. */
  plain,
  /** An attribute whose whole value is one expression. `bare` is its form for true. */
  attribute(name: string, bare: string, value: unknown, escaped: (page: string, value: unknown) => string): string {
    if (value === true) return bare;
    if (isAbsent(value)) return '';
    if (name !== 'class' || !isList(value)) return ` ${name}="${escaped('', plain(value))}"`;
    const names = arrayOf(value)
      .flatMap((one) => (isList(one) ? arrayOf(one) : one))
      .filter((one) => !isAbsent(one) && one !== true);
    return names.length === 0 ? '' : ` class="${names.map((one) => escaped('', plain(one))).join(' ')}"`;
  },
};

/** D's format(), for %s, %d, %f, %x and %%, with a width and a precision. */
export function format(pattern: string, ...args: unknown[]): string {
  let next = 0;
  return pattern.replace(/%([-0]?)(\d{0,3})(?:\.(\d{1,2}))?(.?)/g, (specifier, flag, width, precision, kind) => {
    if (kind === '%') return '%';
    if (!/^[sdfxX]$/.test(kind)) throw new TypeError(`format() does not know "${specifier}". Write a template string`);
    if (next === args.length) throw new TypeError(`format() has no argument for "${specifier}"`);
    const value = args[next++];
    const hex = (): string => Number(value).toString(16)[kind === 'X' ? 'toUpperCase' : 'toLowerCase']();
    const text = kind === 'f' ? Number(value).toFixed(precision ?? 6) : /x/i.test(kind) ? hex() : show(value);
    if (flag === '-') return text.padEnd(Number(width));
    return flag === '0' && text[0] === '-'
      ? `-${text.slice(1).padStart(width - 1, '0')}`
      : text.padStart(Number(width), flag || ' ');
  });
}
