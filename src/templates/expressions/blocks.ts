import type { Instruction } from '../dialect.js';
import { fail, type Position } from '../source.js';

interface Block<Note> {
  kind: string;
  at: Position;
  hasElse: boolean;
  note: Note;
}

/** Keeps a file's `if` and loop statements balanced, for dialects that close them with a statement of their own. */
export class Blocks<Note = undefined> {
  private readonly stack: Block<Note>[] = [];

  constructor(private readonly out: Instruction[]) {}

  get innermost(): Block<Note> | undefined {
    return this.stack.at(-1);
  }

  open(kind: string, code: string, at: Position, note: Note): void {
    this.stack.push({ kind, at, hasElse: false, note });
    this.out.push({ code, at, branch: 'first' });
  }

  /** `test` is the JavaScript of an else-if's condition. */
  otherwise(test: string | undefined, at: Position): void {
    const block = this.innermost;
    if (block?.kind !== 'if') fail(at, 'This "else" has no "if"');
    if (block.hasElse) fail(at, 'Nothing can follow the "else" of an "if"');
    block.hasElse = test === undefined;
    this.out.push({ code: test === undefined ? '} else {' : `} else if (${test}) {`, at, branch: 'next' });
  }

  /** Gives the kind that it closed. `kind` is given where the statement names one. */
  close(at: Position, kind?: string): string {
    const block = this.stack.pop() ?? fail(at, 'There is no open block for this to end');
    if (kind !== undefined && kind !== block.kind)
      fail(at, `This ends "${kind}", but the open block is "${block.kind}"`);
    this.out.push({ code: '}', at, branch: 'end' });
    return block.kind;
  }

  finish(): void {
    if (this.innermost) fail(this.innermost.at, `This "${this.innermost.kind}" is never ended`);
  }
}
