// In a tag, words are text. So a statement with a slip would be sent, and with it all that it was to guard.
import type { Token } from '../expressions/parser.js';
import { fail } from '../source.js';
import { behindNearMiss, ELSE_IF } from '../spelling.js';
import type { Node } from './tree.js';

const NAME = "[\\p{L}_][\\p{L}\\p{N}_'-]*\\??";
const CONDITION = new RegExp(`^[\\s!(]*(?:(${NAME})\\s*(?:$|[^\\s\\p{L}\\p{N}_'?,:-]|- )|\\d+\\s*[<>=!])`, 'u');
const HEADERS: Record<string, RegExp> = {
  if: CONDITION,
  while: CONDITION,
  for: new RegExp(`^\\s*${NAME}(?:\\s*,\\s*${NAME})?\\s+in\\s+(?:(${NAME})(?!\\s+[\\p{L}])|[[{(]|\\d+\\.\\.)`, 'u'),
};
const FOREIGN: Record<string, RegExp | undefined> = { if: /^unless\b/, for: /^(each|foreach)\b/ };
/** No statement's head is longer, and a long line of text is not read again at each word. */
const HEAD_LIMIT = 300;
const NEXT_INDENT = /(?:\n[ \t]*(?:#.*)?(?=\n))*\n([ \t]*)\S/y;
const BODY = /\s(?:do|then)\s*(?:<|\w+\()/;

/** The rest of the token's line, and whether a deeper line follows. */
function lineFrom({ at: { source, offset } }: Token): { line: string; hasBlock: boolean } {
  const { text } = source;
  const end = text.indexOf('\n', offset);
  const line = text.slice(offset, Math.min(end < 0 ? text.length : end, offset + HEAD_LIMIT));
  NEXT_INDENT.lastIndex = end < 0 ? text.length : end;
  const next = NEXT_INDENT.exec(text)?.[1] ?? '';
  const indent = text.slice(text.lastIndexOf('\n', offset) + 1).search(/\S|$/);
  return { line, hasBlock: next.length > indent };
}

/** Prose can have the shape of a condition, as "in stock" has. It is one only if its name is a variable. */
export function brokenOpener(token: Token): Node[] {
  if (token.kind !== 'word' && token.kind !== 'keyword') return [];
  const { line, hasBlock } = lineFrom(token);
  if (token.kind === 'word' && line[token.text.length] === '(') return [];
  const body = line.search(BODY);
  if (body < 0 && (!hasBlock || /<[\p{L}#.:@/]/u.test(line))) return [];
  const head = body < 0 ? line.replace(/\s(then|#.*)\s*$/, '') : line.slice(0, body);
  return Object.entries(HEADERS).flatMap(([keyword, header]) => {
    const known = head.startsWith(keyword) ? keyword : FOREIGN[keyword]?.exec(head)?.[0];
    const rests = new Set([...behindNearMiss(head, keyword), ...(known ? [head.slice(known.length)] : [])]);
    const message = `This is read as text. Did you mean "${keyword}", at the start of a line or a tag? Text can stand in quotes`;
    return [...rests].flatMap((rest): Node[] => {
      const found = header.exec(rest);
      return !found ? [] : [{ kind: 'doubt', name: found[1] ?? fail(token.at, message), message, at: token.at }];
    });
  });
}

/** For a token where an "else" could stand. */
export function brokenElse(token: Token): void {
  if (token.kind !== 'word' && token.kind !== 'keyword') return;
  const { line, hasBlock } = lineFrom(token);
  const hasBody = (rest: string): boolean =>
    /^\s*(<(?!\/)|\w+\(|do\b)/.test(rest) || (/^\s*(if\b|$)/.test(rest) && (hasBlock || BODY.test(rest)));
  if (ELSE_IF.test(line) && (hasBlock || BODY.test(line))) fail(token.at, 'Did you mean "else if"?');
  if (!behindNearMiss(line, 'else').some(hasBody) && !/^else(do|print|puts)\b/.test(line)) return;
  fail(
    token.at,
    token.text === 'else'
      ? 'This "else" is read as text. Put the words before it in quotes, or close their tag with </>'
      : 'Did you mean "else"? Text can stand in quotes',
  );
}
