/** A template's text. Every kind of line break is LF in it, so a file from Windows gives the same page. */
export class Source {
  readonly text: string;

  /** `file` is the path under the views' root, or a label such as "<string>". */
  constructor(
    readonly file: string,
    text: string,
  ) {
    this.text = text.replace(/^\ufeff/, '').replace(/\r\n?/g, '\n');
  }

  at(offset: number): Position {
    return { source: this, offset };
  }

  fail(offset: number, message: string): never {
    throw new TemplateError(message, this.at(offset));
  }
}

export interface Position {
  readonly source: Source;
  readonly offset: number;
}

const SHOWN = 120;

/** Every fault of a template, at compile or render time. Its message shows the line. */
export class TemplateError extends Error {
  override name = 'TemplateError';
  readonly file: string;
  /** Both count from 1. */
  readonly line: number;
  readonly column: number;
  /** The message without the place. */
  readonly reason: string;

  constructor(reason: string, { source, offset }: Position, options?: ErrorOptions) {
    const before = source.text.slice(0, Math.max(offset, 0));
    const start = before.lastIndexOf('\n') + 1;
    const line = before.split('\n').length;
    const column = before.length - start + 1;
    const from = start + Math.max(column - SHOWN, 0);
    const [shown] = source.text.slice(from, before.length + SHOWN).split('\n', 1);
    const caret = `${before.slice(from).replace(/[^\t]/g, ' ')}^`;
    const gutter = ' '.repeat(`${line}`.length);
    super(`${source.file}:${line}:${column}: ${reason}\n  ${line} | ${shown}\n  ${gutter} | ${caret}`, options);
    this.file = source.file;
    this.line = line;
    this.column = column;
    this.reason = reason;
  }
}

export function fail(at: Position, message: string): never {
  throw new TemplateError(message, at);
}

export function compiling<T>(source: Source, step: () => T): T {
  try {
    return step();
  } catch (cause) {
    // Such as nesting that is too deep for the stack, or a hook that threw.
    throw cause instanceof TemplateError ? cause : new TemplateError(messageOf(cause), source.at(0), { cause });
  }
}

export function messageOf(error: unknown): string {
  if (error instanceof RangeError && /call stack/.test(error.message)) return 'The recursion or nesting is too deep';
  return error instanceof Error ? error.message : String(error);
}
