// The D that Diet's code lines may use beside JavaScript, and advice for the D that they may not.
import { findOutside, loopHead, loopSubject, wholeExpression, withoutStrings } from '../compiler/javascript.js';
import { fail, type Position } from '../source.js';

const TYPE =
  '(?:void|bool|u?(?:byte|short|int|long)|size_t|float|double|real|[wd]?(?:char|string)|[A-Z]\\w*)(?:\\[\\w*\\])*';

const ADVICE: [RegExp, string][] = [
  [/\bforeach_reverse\b/, 'Write foreach (x; xs.toReversed())'],
  [/\bforeach\b/, 'Write foreach (x; xs), foreach (i, x; xs) or foreach (i; 0 .. n), without types'],
  [/\bstatic\s+if\b/, 'Write if (…)'],
  [/\bfinal\s+switch\b/, 'Write switch (…)'],
  [new RegExp(`^\\s*-\\s*(?:${TYPE}|auto)\\s+\\w+\\s*\\(`), 'Write function name(a, b), without types'],
  [
    new RegExp(`[-(;]\\s*(?:const\\s+)?(?:${TYPE}|immutable|enum|auto)\\s+\\w+\\s*[=;]`),
    'Write auto x = …, or let, in place of the type',
  ],
  [/~=/, 'Write += for strings, and xs.push(x) for arrays'],
  [/[\w")\]]\s*~/, 'Write + to join strings, and [...a, ...b] to join arrays'],
  [/\s!?is\s/, 'Write === or !== in place of "is"'],
  [/\bcast\s*\(|\bto!/, 'Write Number(x) or String(x)'],
  [/\w!\(?\w|\w!"/, "Write a JavaScript call in place of the template's, such as xs.map((x) => …)"],
  [/\^\^/, 'Write ** for a power'],
  [/[^.]\.\.[^.]/, 'Write xs.slice(a, b); "a .. b" works only in foreach'],
  [/\[\s*"[^"]*"\s*:/, 'Write { key: value } for an associative array'],
];

export function explain(line: string): string | undefined {
  const code = withoutStrings(line);
  const bare = /^\s*-\s*((?:else\s+)?if|while)\s+[^\s(]/.exec(code);
  if (bare) return `A condition stands in brackets. Write - ${bare[1]} (…)`;
  const advice = ADVICE.find(([pattern]) => pattern.test(code))?.[1];
  return advice && `This is D, and Diet's code is JavaScript here. ${advice}`;
}

/** Without a last semicolon or comment. */
export function checkedExpression(code: string, at: Position): string {
  return code.slice(0, wholeExpression(code, at, explain).end);
}

const FOREACH =
  /\bforeach\s*\(\s*(?:ref\s+)?([\p{L}_$][\p{L}\p{N}_$]*)\s*(?:,\s*(?:ref\s+)?([\p{L}_$][\p{L}\p{N}_$]*)\s*)?;/u;

/** Translates a template's code lines in order, since a comment may span several. */
export class CodeLines {
  private commentDepth = 0;

  translate(line: string, at: Position): string {
    const code = this.withoutComments(line);
    // format() is always there, and nothing else can be imported.
    if (/^\s*(static\s+)?import\s+[a-z][\w.]*\s*(:[\w\s,]*|,[\w\s.,]*)?;?\s*$/.test(code)) return '';
    const blanked = withoutStrings(code);
    // "let " is as long as "auto", which keeps the columns of errors.
    const declared = code.replace(/\bauto(?=\s+[^\s=(]+\s*=)/g, (word, index) =>
      blanked.startsWith(word, index) ? 'let ' : word,
    );
    return this.withLoops(declared, at);
  }

  private withLoops(code: string, at: Position): string {
    const loop = FOREACH.exec(withoutStrings(code));
    if (!loop) return code;
    const from = (offset: number): Position => at.source.at(at.offset + offset);
    const start = loop.index + loop[0].length;
    const close = findOutside(code, start, /\)/);
    if (close < 0) fail(from(loop.index), 'This foreach has no ")"');
    const head = loopHead(loop[1], loop[2], loopSubject(code.slice(start, close), from(start), checkedExpression));
    return code.slice(0, loop.index) + head + this.withLoops(code.slice(close + 1), from(close + 1));
  }

  /** D's "/+ … +/", which nests. */
  private withoutComments(line: string): string {
    const code = this.commentDepth > 0 ? line : withoutStrings(line);
    let result = '';
    for (let at = 0; at < line.length; at++) {
      const opens = code.startsWith('/+', at) && (this.commentDepth > 0 || /(^|[\s;])$/.test(code.slice(0, at)));
      if (opens || (this.commentDepth > 0 && code.startsWith('+/', at))) {
        this.commentDepth += opens ? 1 : -1;
        result += '  ';
        at++;
      } else {
        result += this.commentDepth > 0 ? ' ' : line[at];
      }
    }
    return result;
  }
}
