// Preconditions and ranges, after RFC 9110 §13 and §14.
import { splitList } from '../http/header-values.js';
import type { HttpRequest } from '../http/request.js';

export interface Validators {
  etag: string;
  /** In whole seconds, as milliseconds. */
  modified: number | undefined;
}

export interface ByteRange {
  start: number;
  size: number;
}

/** Ranges are sorted to be joined, so their number is bounded. */
const RANGE_LIMIT = 200;

/** The three forms of §5.6.7. Date.parse alone would take "1" for a date, and asctime's for local time. */
function parseDate(text = ''): number {
  if (/^\w{3,9}, \d\d[ -]\w{3}[ -]\d{2,4} \d\d:\d\d:\d\d GMT$/.test(text)) return Date.parse(text);
  return /^\w{3} \w{3} [ \d]\d \d\d:\d\d:\d\d \d{4}$/.test(text) ? Date.parse(`${text} GMT`) : Number.NaN;
}

function listsTag(header: string, etag: string, strong: boolean): boolean {
  if (header === '*') return true;
  const tags: string[] = header.match(/(W\/)?"[^"]*"/g) ?? [];
  if (strong) return !etag.startsWith('W/') && tags.includes(etag);
  const opaque = (tag: string): string => tag.replace(/^W\//, '');
  return tags.map(opaque).includes(opaque(etag));
}

/** The status that takes the response's place, in the order of §13.2.2. A date that is not one is ignored. */
export function failedPrecondition(
  req: HttpRequest,
  { etag, modified = Number.NaN }: Validators,
): 304 | 412 | undefined {
  const match = req.header('if-match');
  if (match !== undefined ? !listsTag(match, etag, true) : modified > parseDate(req.header('if-unmodified-since'))) {
    return 412;
  }
  const reads = req.method === 'GET' || req.method === 'HEAD';
  const noneMatch = req.header('if-none-match');
  if (noneMatch !== undefined) return listsTag(noneMatch, etag, false) ? (reads ? 304 : 412) : undefined;
  return reads && modified <= parseDate(req.header('if-modified-since')) ? 304 : undefined;
}

/**
 * Undefined means the whole file: for a malformed header, and for ranges that are many or do not join into one, which
 * a server may ignore (§14.2).
 */
export function parseRange(header: string, size: number): ByteRange | 'unsatisfiable' | undefined {
  const specs = splitList(/^bytes\s*=(.*)$/i.exec(header)?.[1]);
  if (specs.length === 0 || specs.length > RANGE_LIMIT) return undefined;
  const spans: [number, number][] = [];
  for (const spec of specs) {
    const [, first, last] = /^(\d*)\s*-\s*(\d*)$/.exec(spec) ?? [];
    if (!(first || last) || (first && last && Number(last) < Number(first))) return undefined;
    // The end of an empty file exists, and has no byte that Content-Range could name.
    if (!first && size === 0 && Number(last) > 0) return undefined;
    const start = first ? Number(first) : Math.max(size - Number(last), 0);
    const end = first && last ? Math.min(Number(last) + 1, size) : size;
    if (start < end) spans.push([start, end]);
  }
  if (spans.length === 0) return 'unsatisfiable';
  spans.sort(([a], [b]) => a - b);
  let end = spans[0][1];
  for (const span of spans) {
    if (span[0] > end) return undefined;
    end = Math.max(end, span[1]);
  }
  return { start: spans[0][0], size: end - spans[0][0] };
}

export function requestedRange(req: HttpRequest, validators: Validators, size: number): ReturnType<typeof parseRange> {
  const header = req.header('range');
  if (header === undefined || req.method !== 'GET') return undefined;
  const condition = req.header('if-range');
  // A weak tag does not promise the same bytes (§13.1.5).
  const current =
    condition === undefined ||
    (condition === validators.etag && !condition.startsWith('W/')) ||
    parseDate(condition) === validators.modified;
  return current ? parseRange(header, size) : undefined;
}
