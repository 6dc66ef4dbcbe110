// Near misses of keywords, which would otherwise be sent as text along with what they were to guard.

/** One letter is lost, added, changed or swapped, whatever the case. */
export function isNear(word: string, right: string): boolean {
  const [a, b] = [word.toLowerCase(), right.toLowerCase()];
  let i = 0;
  while (i < a.length && a[i] === b[i]) i++;
  const restIsSame = (skipA: number, skipB: number): boolean => a.slice(i + skipA) === b.slice(i + skipB);
  const swapped = a[i] === b[i + 1] && a[i + 1] === b[i] && restIsSame(2, 2);
  return swapped || restIsSame(1, 1) || restIsSame(1, 0) || restIsSame(0, 1);
}

/**
 * For each way in which `text` may start with the keyword or a near miss of it, what follows. The stray character may
 * be a space or a bracket, so the text cannot be split into words first.
 */
export function behindNearMiss(text: string, keyword: string): string[] {
  return [0, 1, -1]
    .map((extra) => keyword.length + extra)
    .filter((length) => length <= text.length && !/^[\p{L}\p{N}_.-]/u.test(text.slice(length)))
    .filter((length) => isNear(text.slice(0, length), keyword))
    .map((length) => text.slice(length));
}

/** Where a line of text has a choice, `#{a ? "b" : ""}`, with a slip in its braces; or -1. Both branches would be sent. */
export function brokenChoiceIn(line: string): number {
  const choice = line.search(/\?\s*["'`][^?:]*(?::[^?:}]*){1,9}\}/);
  if (choice < 0) return -1;
  const isUnbalanced = line.split('}').length > line.split('{').length;
  return line.slice(0, choice).search(isUnbalanced ? /[#@$][^\s]/ : /[#@$][ ()[\]]\{[^{}]*$/);
}

/** The source of a regular expression that finds this very text. */
export function asPattern(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

/** What other languages write for "else if". */
export const ELSE_IF = /^(?:el(?:se?)?[-_]?if)\b/i;
