// Breaks a line as Python's textwrap does.
const LETTER = '[\\p{L}_]';
const WORD = '[\\p{L}\\p{N}_]';
const BEFORE_DASH = `(?<=[\\p{L}\\p{N}_!"'&.,?])`;
const SPACES = '(?<=[ \\t])(?![ \\t])|(?<![ \\t])(?=[ \\t])';
const HYPHEN = `(?<=${LETTER}-?${LETTER}-)(?=${LETTER}-?${LETTER})`;
const DASH = `${BEFORE_DASH}(?=--+${WORD})|(?=${WORD})(?<=${BEFORE_DASH}--+)`;
const [AT_SPACES, AT_HYPHENS] = [new RegExp(SPACES, 'u'), new RegExp(`${SPACES}|${HYPHEN}|${DASH}`, 'u')];

export function wrap(text: string, width: number, breaksWords: boolean, atHyphens: boolean): string[] {
  if (width < 1) throw new RangeError('A line needs a width of 1 or more');
  // The chunks and their characters are last first, since taking from the start of a long array moves all the rest.
  const chunks = text
    .split(atHyphens ? AT_HYPHENS : AT_SPACES)
    .map((chunk) => [...chunk].reverse())
    .reverse();
  const isBlank = (chunk: string[] | undefined): boolean =>
    chunk !== undefined && (chunk.length > width ? /[ \t]/.test(chunk[0]) : chunk.every((one) => one.trim() === ''));
  const lines: string[] = [];
  while (chunks.length > 0) {
    if (lines.length > 0 && isBlank(chunks.at(-1))) chunks.pop();
    const line: string[][] = [];
    let room = width;
    for (let next = chunks.at(-1); next && next.length <= room; next = chunks.at(-1)) {
      room -= next.length;
      line.push(chunks.pop() as string[]);
    }
    const long = chunks.at(-1);
    if (long && long.length > width && breaksWords) {
      const head = long.slice(long.length - room).reverse();
      const hyphen = atHyphens ? head.lastIndexOf('-') : -1;
      const afterWord = hyphen > 0 && head.slice(0, hyphen).some((one) => one !== '-');
      line.push(long.splice(long.length - (afterWord ? hyphen + 1 : room)));
    } else if (long && long.length > width && line.length === 0) {
      line.push(chunks.pop() as string[]);
    }
    if (isBlank(line.at(-1))) line.pop();
    if (line.length > 0) lines.push(line.flatMap((chunk) => chunk.reverse()).join(''));
  }
  return lines;
}
