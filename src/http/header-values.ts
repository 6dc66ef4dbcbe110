// The grammar that header values share (RFC 9110 §5.6).

export interface Parameterised {
  /** In lower case. */
  value: string;
  /** By lower-case name. */
  parameters: Map<string, string>;
}

// A backslash escapes only a quote or a backslash, since old browsers send Windows paths unescaped.
const PARAMETER = /;\s*([^\s;=]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^;]*))/g;

/** A media type or a disposition. */
export function parseParameterised(header = ''): Parameterised {
  const parameters = new Map<string, string>();
  const split = header.indexOf(';');
  if (split < 0) return { value: header.trim().toLowerCase(), parameters };
  for (const [, name, quoted, bare] of header.slice(split).matchAll(PARAMETER)) {
    const key = name.toLowerCase();
    if (!parameters.has(key)) parameters.set(key, quoted?.replace(/\\(["\\])/g, '$1') ?? bare.trim());
  }
  return { value: header.slice(0, split).trim().toLowerCase(), parameters };
}

export function splitList(header = ''): string[] {
  return header
    .split(',')
    .map((item) => item.trim())
    .filter((item) => item !== '');
}

export function hasToken(header: string | undefined, token: string): boolean {
  return header !== undefined && splitList(header.toLowerCase()).includes(token);
}

/** The offered coding that the client likes best, if it likes it no less than none. Earlier offers win ties. */
export function chooseCoding<T extends string>(
  acceptEncoding: string | undefined,
  offers: readonly T[],
): T | undefined {
  if (!acceptEncoding || offers.length === 0) return undefined;
  const weights = new Map<string, number>();
  for (const item of splitList(acceptEncoding)) {
    const { value, parameters } = parseParameterised(item);
    weights.set(value === 'x-gzip' ? 'gzip' : value, Number(parameters.get('q') ?? 1) || 0);
  }
  let best: T | undefined;
  let bestWeight = 0;
  for (const offer of offers) {
    const weight = weights.get(offer) ?? weights.get('*') ?? 0;
    if (weight > bestWeight) [best, bestWeight] = [offer, weight];
  }
  return bestWeight >= (weights.get('identity') ?? 0) ? best : undefined;
}

export interface HeaderName {
  /** As it is sent. */
  spelling: string;
  lower: string;
  /** What starts its line in a request's head. */
  search: string;
  /** The sender itself decides this header, or must know of it. */
  framing: boolean;
  /** The field that was last made with this name. */
  last: Field | undefined;
}

export interface Field {
  readonly name: HeaderName;
  readonly value: string;
  /** A responder set it, so it goes when that response is replaced. */
  readonly ofBody: boolean;
  /** Its whole line, once it has been set twice. */
  line: Uint8Array | undefined;
  /** Fields that are added together, of which this is the first. Their lines hold only while the rest still follow it. */
  run?: PreparedFields | undefined;
}

/** Headers that are checked and encoded once, for many responses. */
export interface PreparedFields {
  readonly fields: readonly Field[];
  readonly lines: Buffer;
}

const FRAMING = new Set(['content-type', 'content-length', 'transfer-encoding', 'connection', 'date']);
const names = new Map<string, HeaderName>();
const NAME_CACHE_LIMIT = 1000;

export function isToken(text: unknown): text is string {
  return typeof text === 'string' && /^[\w!#$%&'*+.^`|~-]+$/.test(text);
}

/** An application uses a few names again and again, so each is checked and lower-cased once. */
export function headerName(spelling: string): HeaderName | undefined {
  let name = names.get(spelling);
  if (name !== undefined) return name;
  if (!isToken(spelling)) return undefined;
  // As a property key a string becomes flat and unique, which makes it quick to compare and frees what it was cut from.
  const [own, lower, search] = [spelling, spelling.toLowerCase(), `\n${spelling.toLowerCase()}:`].map(
    (text) => Object.keys({ [text]: 0 })[0],
  );
  name = { spelling: own, lower, search, framing: FRAMING.has(lower), last: undefined };
  if (names.size >= NAME_CACHE_LIMIT) names.clear();
  names.set(own, name);
  return name;
}

/** One character for each byte that is sent. Text beyond Latin-1 goes as UTF-8. */
export function headerValue(name: string, value: string | number): string {
  if (typeof value !== 'string' && typeof value !== 'number') {
    throw new TypeError(`The header ${name} needs a string or a number, not ${value === null ? null : typeof value}`);
  }
  const text = `${value}`;
  let seen = 0;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if ((code < 0x20 && code !== 0x09) || code === 0x7f) {
      throw new TypeError(`The header ${name} cannot hold a line break or another control character`);
    }
    seen |= code;
  }
  return seen <= 0xff ? text : Buffer.from(text).toString('latin1');
}
