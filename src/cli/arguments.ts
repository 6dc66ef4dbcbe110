import { parseArgs } from 'node:util';

/** The command line is wrong: exit code 2. */
export class UsageError extends Error {}

export type Flags = Record<string, string | undefined>;

export interface Command {
  /** Such as "DIR", or "[ENTRY]" if it may be left out. */
  operand?: string;
  summary: string;
  details?: string;
  /**
   * Each flag's placeholder and help. Without a placeholder it is a switch, whose value is "". With one such as "[=N]"
   * the value may be left out, and with one such as "FILE..." the flag may be repeated.
   */
  flags?: Record<string, [placeholder: string, help: string]>;
  load(): Promise<{ run(operand: string | undefined, flags: Flags): Promise<void> | void }>;
}

/** No argument can hold it. */
const BETWEEN_VALUES = '\0';

/** The values of a flag that may be repeated. */
export function valuesOf(given: string | undefined): string[] {
  return given?.split(BETWEEN_VALUES) ?? [];
}

const needsValue = (placeholder: string): boolean => /^[^[]/.test(placeholder);

export function columns(rows: string[][], indent = ''): string {
  const widths = rows[0].map((_, index) => Math.max(...rows.map((row) => row[index].length)));
  return rows
    .map(
      (row) =>
        indent +
        row
          .map((cell, index) => cell.padEnd(widths[index]))
          .join('  ')
          .trimEnd(),
    )
    .join('\n');
}

export function helpOf(name: string, { operand = '', summary, details, flags = {} }: Command): string {
  const rows = Object.entries(flags).map(([flag, [placeholder, help]]) => [
    `--${flag}${needsValue(placeholder) ? ' ' : ''}${placeholder}`,
    help,
  ]);
  const usage = `Usage: picoveb ${name} ${operand}`.trim() + (rows.length > 0 ? ' [options]' : '');
  const options = `Options:\n${columns([...rows, ['-h, --help', 'Show this help']], '  ')}`;
  return [usage, `${summary}.`, details, options].filter(Boolean).join('\n\n');
}

export function parse(args: string[], { operand, flags = {} }: Command): [string | undefined, Flags] {
  const types = Object.entries(flags).map(([flag, [placeholder]]) => [
    flag,
    { type: needsValue(placeholder) ? 'string' : 'boolean' },
  ]);
  // Not strict, since its own errors speak of Node's API.
  const { tokens, positionals } = parseArgs({ args, options: Object.fromEntries(types), strict: false, tokens: true });
  const values: Flags = {};
  for (const token of tokens.filter((one) => one.kind === 'option')) {
    if (!Object.hasOwn(flags, token.name)) throw new UsageError(`There is no option ${token.rawName}`);
    const [placeholder] = flags[token.name];
    const missing = !token.value || (!token.inlineValue && token.value.startsWith('--'));
    if (needsValue(placeholder) && missing)
      throw new UsageError(`${token.rawName} needs a value: ${token.rawName} ${placeholder}`);
    if (!placeholder && token.inlineValue) throw new UsageError(`${token.rawName} takes no value`);
    const earlier = placeholder.endsWith('...') ? valuesOf(values[token.name]) : [];
    values[token.name] = [...earlier, token.value ?? ''].join(BETWEEN_VALUES);
  }
  const extra = positionals[operand ? 1 : 0];
  if (extra !== undefined) throw new UsageError(`Unexpected argument "${extra}"`);
  if (operand && !operand.startsWith('[') && !positionals[0]) throw new UsageError(`${operand} is missing`);
  return [positionals[0], values];
}

export function wholeNumber(what: string, text: string, least: number, most: number): number {
  if (/^\d+$/.test(text.trim()) && Number(text) >= least && Number(text) <= most) return Number(text);
  throw new UsageError(`${what} must be a whole number from ${least} to ${most}, not "${text}"`);
}
