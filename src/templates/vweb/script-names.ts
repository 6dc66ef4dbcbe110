// Which names a page's scripts declare, so that their `$form` and `${name}` stay their own. It goes by tokens, since a
// script with directives in it has no syntax tree.
import { acorn } from '../compiler/javascript.js';
import type { Source } from '../source.js';

interface Token {
  /** "name", or a keyword or punctuation itself. */
  kind: string;
  text: string;
  start: number;
}

const OPENS = /^([([{]|\$\{)$/;
const CLOSES = /^[)\]}]$/;
/** With more lines than this that are no JavaScript, the script is in another language. */
const FAULT_LIMIT = 100;

function tokensOf(text: string, start: number, end: number): Token[] {
  const tokens: Token[] = [];
  const code = text.slice(start, end).replaceAll('@', '_');
  for (let from = 0, faults = 0; from < code.length && faults < FAULT_LIMIT; faults++) {
    try {
      for (const token of acorn().tokenizer(code.slice(from), { ecmaVersion: 'latest' })) {
        const written = code.slice(from + token.start, from + token.end);
        tokens.push({ kind: token.type.label, text: written, start: start + from + token.start });
      }
      break;
    } catch (error) {
      // A line that is no JavaScript declares nothing.
      from = code.indexOf('\n', from + ((error as { pos?: number }).pos ?? 0)) + 1 || code.length;
    }
  }
  return tokens;
}

/** A `${…}` of a template literal. */
export interface Hole {
  /** Whether it uses a name of the script's, or stands in a hole that does. */
  isOwn: boolean;
}

class Script {
  /** By the offset of their "$". */
  readonly holes = new Map<number, Hole>();
  /** Where each name is declared, as indexes of tokens. */
  private readonly declared = new Map<string, number[]>();
  /** For each opening bracket, the one that closes it. */
  private readonly closers = new Map<number, number>();

  constructor(
    private readonly tokens: Token[],
    private readonly shared: Set<string>,
  ) {
    const open: number[] = [];
    const depths = tokens.map(({ kind }, index) => {
      if (CLOSES.test(kind) && open.length > 0) this.closers.set(open.pop() as number, index);
      return OPENS.test(kind) ? open.push(index) - 1 : open.length;
    });
    for (const index of tokens.keys()) {
      for (const at of this.declaredAt(index)) {
        const { text } = tokens[at];
        if (!this.declared.get(text)?.push(at)) this.declared.set(text, [at]);
        const isGlobal = depths[index] === 0 && /^(const|let|var|function|class)$/.test(tokens[index].text);
        if (isGlobal || text[0] === '$') shared.add(text);
      }
    }
  }

  /** Once every script of the file has told its names. */
  findHoles(): void {
    let [ownUntil, quote] = [-1, -1];
    for (const [index, { kind, start }] of this.tokens.entries()) {
      if (kind === '`') quote = index;
      if (kind !== '${') continue;
      const close = this.closers.get(index) ?? index;
      if (index > ownUntil && this.usesOwn(index, close, quote)) ownUntil = close;
      this.holes.set(start, { isOwn: index <= ownUntil });
    }
  }

  private usesOwn(open: number, close: number, quote: number): boolean {
    const { tokens } = this;
    // In const title = `${title}`, the script's own has no value yet.
    const unborn =
      tokens[quote - 1]?.kind === '=' && /^(const|let|var|,)$/.test(tokens[quote - 3]?.text) && tokens[quote - 2].text;
    if (/^(json|raw)$/.test(tokens[open + 1]?.text) && !this.declared.has(tokens[open + 1].text)) return false;
    return tokens.slice(open + 1, close).some(({ kind, text }, offset) => {
      if (kind === 'this') return true;
      if (kind !== 'name' || text === unborn || /^\??\.$/.test(tokens[open + offset].kind)) return false;
      const places = this.declared.get(text) ?? [];
      return !places.some((at) => at > open && at < close) && (places.length > 0 || this.shared.has(text));
    });
  }

  /** The tokens of the names that the construct at this token declares. */
  private declaredAt(index: number): number[] {
    const { tokens } = this;
    const { kind, text } = tokens[index];
    const [before, next] = [tokens[index - 1], tokens[index + 1]];
    if (before?.kind === '.') return [];
    if (kind === 'const' || kind === 'var' || text === 'let') return this.bindings(index + 1, tokens.length, true);
    if (kind === 'function' || kind === 'class') return this.bindings(index + (next?.kind === '*' ? 2 : 1), index + 2);
    if (kind === 'import') {
      const found: number[] = [];
      for (let at = index + 1; /^(name|[{},*]|default)$/.test(tokens[at]?.kind); at++)
        if (tokens[at].kind === 'name' && !/^(as|from)$/.test(tokens[at].text) && tokens[at + 1]?.text !== 'as')
          found.push(at);
      return found;
    }
    if (kind === 'name') return next?.kind === '=>' || (text[0] === '$' && next?.kind === '=') ? [index] : [];
    const close = kind === '(' ? this.closers.get(index) : undefined;
    if (close === undefined) return [];
    const behind = tokens[close + 1]?.kind;
    const hasParameters =
      behind === '=>' || (behind === '{' && !/^_?(if|for|while|switch|with|await)$/.test(before?.text));
    return hasParameters ? this.bindings(index + 1, close) : [];
  }

  /** The names in a list of patterns with their defaults. A statement's list also ends where the next statement starts. */
  private bindings(from: number, to: number, isStatement = false): number[] {
    const { tokens } = this;
    const found: number[] = [];
    let expects = true;
    for (let at = from; at < Math.min(to, tokens.length); at++) {
      const { kind, text } = tokens[at];
      const close = this.closers.get(at);
      if (isStatement && (CLOSES.test(kind) || /^(;|const|let|var|_?if|_?for|return)$/.test(text))) break;
      if (expects && kind === 'name' && tokens[at + 1]?.kind !== ':') found.push(at);
      if (expects && close !== undefined && kind !== '(') found.push(...this.bindings(at + 1, close));
      const isKey: boolean = expects && tokens[at + 1]?.kind === ':';
      expects = kind === ',' || kind === '...' || isKey;
      at = close ?? (isKey ? at + 1 : at);
    }
    return found;
  }
}

/** The holes in the template literals of a file's scripts. It adds to `shared` the names that every script can use. */
export function readScripts({ text }: Source, startsInScript: boolean, shared: Set<string>): Map<number, Hole> {
  const pattern = new RegExp(`(${startsInScript ? '^|' : ''}<script\\b[^>]*>)([^]*?)(?:</script|$)`, 'gi');
  const scripts = [...text.matchAll(pattern)].map(({ index, 1: tag, 2: code }) => {
    const start = index + tag.length;
    return new Script(tokensOf(text, start, start + code.length), shared);
  });
  for (const script of scripts) script.findHoles();
  return new Map(scripts.flatMap(({ holes }) => [...holes]));
}
