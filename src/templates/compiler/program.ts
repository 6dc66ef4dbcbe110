// Joins instructions into the text of a function's body, and remembers where each piece came from.
import type { Instruction } from '../dialect.js';
import { LONG_TEXT } from '../late-escape.js';
import { rawKindOf } from '../raw-text.js';
import type { Position } from '../source.js';
import { HtmlContext } from './html-context.js';

interface Piece {
  /** Where its statement starts, and where its own code does. */
  from: number;
  start: number;
  code: string;
  at: Position;
}

function mergeText(instructions: readonly Instruction[]): Instruction[] {
  const merged: Instruction[] = [];
  for (const next of instructions) {
    const last = merged.at(-1);
    if ('text' in next && last && 'text' in last) merged[merged.length - 1] = { text: last.text + next.text };
    else if (!('text' in next) || next.text !== '') merged.push(next);
  }
  return merged;
}

export class Program {
  code = '';
  /** Where the statements that only write literal text start. They cannot fail. */
  readonly literals = new Set<number>();
  /** Whether the dialect's own code reads or replaces the page, as Hatter's does to make a value of a tag. */
  touchesOutput = false;
  private readonly pieces: Piece[] = [];

  /** `output` is the variable that collects the page. */
  constructor(
    instructions: readonly Instruction[],
    private readonly output: string,
    private readonly start: Position,
  ) {
    const html = new HtmlContext();
    const merged = mergeText(instructions);
    for (const [index, one] of merged.entries()) {
      const isVerbatim = rawKindOf(html.element) === 'verbatim';
      if ('text' in one) {
        html.pass(one.text);
        this.literals.add(this.code.length);
        // Only a render knows whether a value is the first thing in its element, so `$$first` follows that.
        if (isVerbatim || html.startsVerbatim) this.code += `$$first = ${html.startsVerbatim}, `;
        const text = JSON.stringify(one.text);
        const isLong = one.text.length >= LONG_TEXT;
        this.code += isLong ? `${output} = $$late.longLiteral(${output}, ${text});\n` : `${output} += ${text};\n`;
      } else if ('code' in one) {
        if (one.branch) html.passBranch(one.branch);
        else html.passCode();
        this.add('', one.code, '\n', one.at);
      } else {
        const next = merged[index + 1];
        const whole = html.startsBareValue && next && 'text' in next && /^(\s|\/?>)/.test(next.text);
        const writer = one.raw ? 'raw' : whole ? 'wholeBare' : html.place;
        html.passValue();
        // The value first, since a function that it calls may write too.
        const write = `${output} = $$${writer}(${output}, $$value, $$late)`;
        const first = `($$value = $$${writer}('', $$value), $$first = $$value === '', ${output} += ${one.raw ? '' : '$$keepBreak'}($$value))`;
        this.add('$$value = (', one.print, `\n), ${isVerbatim ? `$$first ? ${first} : (${write})` : write};\n`, one.at);
      }
    }
  }

  private add(prefix: string, code: string, suffix: string, at: Position): void {
    this.touchesOutput ||= code.includes(this.output);
    this.pieces.push({ from: this.code.length, start: this.code.length + prefix.length, code, at });
    this.code += prefix + code + suffix;
  }

  /** Exact where the code is the template's own text, and otherwise the start of its piece. */
  positionOf(offset: number): Position {
    let [low, high] = [0, this.pieces.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.pieces[middle].from <= offset) low = middle + 1;
      else high = middle;
    }
    if (low === 0) return this.start;
    const { start, code, at } = this.pieces[low - 1];
    const inside = Math.min(Math.max(offset - start, 0), code.length);
    // Rewritten keywords keep their length, so comparing what follows is enough.
    const verbatim = at.source.text.startsWith(
      code.slice(Math.max(inside - 1, 0), inside + 8),
      at.offset + Math.max(inside - 1, 0),
    );
    return verbatim ? at.source.at(at.offset + inside) : at;
  }
}
