import { unescapeSegment } from '../http/path.js';
import type { Params, Pattern } from './pattern.js';

export const ANY_METHOD = 'ALL';
const SLASH = 47;
const CLIMBS = /(^|\/|%2F)\.\.($|\/|%2F)/;
const FEW = 4;
const GROUPS = 32;
export const NO_PARAMS: Params = Object.freeze({});

type ParamReader = (text: string, spans: number[]) => Params;

/** One object literal for each route, since stores by a name that varies are slow. Names enter it as JSON strings. */
function readerOf(names: string[]): ParamReader {
  const fields = names.map((name, i) => `${JSON.stringify(name)}: text.slice(spans[${2 * i}], spans[${2 * i + 1}])`);
  try {
    return new Function('text', 'spans', `return { ${fields.join(', ')} };`) as ParamReader;
  } catch {
    // Node was started with --disallow-code-generation-from-strings.
    return (text, spans) =>
      Object.fromEntries(names.map((name, i) => [name, text.slice(spans[2 * i], spans[2 * i + 1])]));
  }
}

export interface Match<T> {
  value: T;
  names: string[];
  /** Made at the route's first request. */
  read: ParamReader | undefined;
  /** The rest may be empty: the route is its app's "/:name...", which also takes the root. */
  takesRoot: boolean;
  /** The rest is for a fetch handler, which reads the path itself, %2F included. */
  opaque: boolean;
  /** The rest is for fromNode(), and may hold %2F. If 'inward', none may make a "..", which would lead out of it. */
  slashes?: 'any' | 'inward';
}

class Methods<T> {
  /** GET has a field, which spares most requests the map. */
  get: Match<T> | undefined = undefined;
  readonly all = new Map<string, Match<T>>();

  find(method: string): Match<T> | undefined {
    if (method === 'GET' && this.get !== undefined) return this.get;
    return this.all.get(method) ?? (method === 'HEAD' ? this.get : undefined) ?? this.all.get(ANY_METHOD);
  }
}

class Node<T> {
  /** Children by a hash of their text. */
  literals: Map<number, Node<T>> | undefined = undefined;
  /** The same children, by their first character. While few share one, comparing each is quicker than the hash. */
  groups: (Node<T>[] | undefined)[] | undefined = undefined;
  /** The next child with the same hash. */
  sibling: Node<T> | undefined = undefined;
  param: Node<T> | undefined = undefined;
  exact: Methods<T> | undefined = undefined;
  rest: Methods<T> | undefined = undefined;

  /** The text again, since reading an array costs less than reading a string. */
  readonly codes: number[];

  constructor(readonly text: string) {
    this.codes = text.split('').map((unit) => unit.charCodeAt(0));
  }

  child(text: string): Node<T> {
    let hash = 0;
    for (let i = 0; i < text.length; i++) hash = mix(hash, text.charCodeAt(i));
    this.literals ??= new Map();
    for (let one = this.literals.get(hash); one; one = one.sibling) if (one.text === text) return one;
    const added = new Node<T>(text);
    added.sibling = this.literals.get(hash);
    this.literals.set(hash, added);
    this.groups ??= Array.from({ length: GROUPS }, () => undefined);
    const group = text.charCodeAt(0) & (GROUPS - 1);
    this.groups[group] ??= [];
    this.groups[group].push(added);
    return added;
  }

  /** The child whose text is the segment that starts at `start`. */
  childAt(path: string, start: number, end: number): Node<T> | undefined {
    const children = this.groups?.[path.charCodeAt(start) & (GROUPS - 1)];
    if (children === undefined) return undefined;
    if (children.length <= FEW) {
      for (let i = 0; i < children.length; i++) if (children[i].isAt(path, start, end)) return children[i];
      return undefined;
    }
    let hash = 0;
    for (let at = start; at < end; at++) {
      const code = path.charCodeAt(at);
      if (code === SLASH) break;
      hash = mix(hash, code);
    }
    let child = this.literals?.get(hash);
    while (child !== undefined && !child.isAt(path, start, end)) child = child.sibling;
    return child;
  }

  private isAt(path: string, start: number, end: number): boolean {
    const { codes } = this;
    const stop = start + codes.length;
    if (stop > end || (stop < end && path.charCodeAt(stop) !== SLASH)) return false;
    for (let i = 0; i < codes.length; i++) if (codes[i] !== path.charCodeAt(start + i)) return false;
    return true;
  }
}

function mix(hash: number, code: number): number {
  return (Math.imul(hash, 31) + code) & 0x3fffffff;
}

/**
 * A tree of segments. It reads a normal path where it lies in a longer text, so routing makes no string but the
 * parameters. A literal beats a parameter, and a parameter a rest, with backtracking.
 */
export class Router<T> {
  private readonly root = new Node<T>('');
  readonly methods = new Set<string>();
  hasRests = false;
  /** The starts and ends of the last match's parameters. */
  private readonly spans: number[] = [];

  add(method: string, pattern: Pattern, match: Omit<Match<T>, 'names' | 'read'>): void {
    let node = this.root;
    for (const { kind, text } of pattern) {
      if (kind === 'literal') node = node.child(text);
      else if (kind === 'param') node = node.param ??= new Node('');
    }
    const slot = pattern.at(-1)?.kind === 'rest' ? 'rest' : 'exact';
    const named = pattern.filter(({ kind }) => kind === 'param' || (kind === 'rest' && !match.opaque));
    const names = named.map(({ text }) => text);
    node[slot] ??= new Methods();
    const added = {
      value: match.value,
      names,
      read: undefined,
      takesRoot: match.takesRoot,
      opaque: match.opaque,
      slashes: match.slashes,
    };
    node[slot].all.set(method, added);
    if (method === 'GET') node[slot].get = added;
    this.methods.add(method);
    this.hasRests ||= slot === 'rest';
  }

  /** Finds a route with a rest if `rests`, and otherwise one without. */
  find(method: string, text: string, start: number, end: number, rests: boolean): Match<T> | undefined {
    if (rests && !this.hasRests) return undefined;
    return this.search(this.root, method, text, end - start === 1 ? end : start, end, 0, rests);
  }

  /** The parameters of the match that find() has just returned. `plain` says that the path has no escapes. */
  params(match: Match<T>, text: string, plain: boolean): Params {
    if (match.names.length === 0) return NO_PARAMS;
    match.read ??= readerOf(match.names);
    const params = match.read(text, this.spans);
    if (!plain) for (const name of match.names) params[name] = unescapeSegment(params[name]);
    return params;
  }

  // `from` is the slash before the next segment, or the path's end. It recurses only where it may have to come back.
  private search(
    first: Node<T>,
    method: string,
    text: string,
    from: number,
    end: number,
    usedBefore: number,
    rests: boolean,
  ): Match<T> | undefined {
    const { spans } = this;
    let node = first;
    let used = usedBefore;
    for (let at = from; at < end; ) {
      const start = at + 1;
      const { param } = node;
      const mayRest = rests && node.rest !== undefined;
      const child = node.childAt(text, start, end);
      if (child !== undefined) {
        at = start + child.codes.length;
        if (param === undefined && !mayRest) {
          node = child;
          continue;
        }
        const found = this.search(child, method, text, at, end, used, rests);
        if (found !== undefined) return found;
      }
      if (param !== undefined) {
        at = start;
        while (at < end && text.charCodeAt(at) !== SLASH) at++;
        spans[used] = start;
        spans[used + 1] = at;
        if (!mayRest) {
          node = param;
          used += 2;
          continue;
        }
        const found = this.search(param, method, text, at, end, used + 2, rests);
        if (found !== undefined) return found;
      }
      return mayRest ? this.searchRest(node, method, text, start, end, used) : undefined;
    }
    return rests ? this.searchRest(node, method, text, end, end, used) : node.exact?.find(method);
  }

  private searchRest(
    node: Node<T>,
    method: string,
    text: string,
    start: number,
    end: number,
    used: number,
  ): Match<T> | undefined {
    const match = node.rest?.find(method);
    if (match === undefined || (start === end && !match.takesRoot)) return undefined;
    // Decoded, it could not be told from a real slash, and would name a path that no guard has seen.
    if (!match.opaque && text.slice(start, end).includes('%2F')) {
      if (match.slashes === undefined) return undefined;
      if (match.slashes === 'inward' && CLIMBS.test(text.slice(start, end))) return undefined;
    }
    this.spans[used] = start;
    this.spans[used + 1] = end;
    return match;
  }
}
