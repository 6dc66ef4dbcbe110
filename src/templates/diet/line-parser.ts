// Reads what stands on one line: a tag with its attributes, and text with its holes.
import { findOutside, leadingExpression } from '../compiler/javascript.js';
import { type Position, Source } from '../source.js';
import { checkedExpression, explain } from './d-code.js';
import type { DietAttribute, DietElement, DietNode, DietText, DietValue } from './nodes.js';

export interface Tag {
  element: DietElement;
  translated: boolean;
  /** "." makes the nested lines text, and ":" has another tag follow. */
  ending: '.' | ':' | undefined;
}

const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t' };

function addText(nodes: DietNode[], text: string): void {
  if (text !== '') nodes.push({ kind: 'text', text });
}

export class LineParser {
  offset = 0;
  protected readonly text: string;

  constructor(
    readonly source: Source,
    private readonly translate: ((text: string) => string) | undefined,
  ) {
    this.text = source.text;
  }

  get at(): Position {
    return this.source.at(this.offset);
  }

  get lineEnd(): number {
    const end = this.text.indexOf('\n', this.offset);
    return end < 0 ? this.text.length : end;
  }

  /** Takes what the pattern matches here. */
  match(pattern: RegExp): string | undefined {
    const sticky = new RegExp(pattern.source, 'y');
    sticky.lastIndex = this.offset;
    const found = sticky.exec(this.text)?.[0];
    this.offset += found?.length ?? 0;
    return found;
  }

  fail(message: string, offset = this.offset): never {
    this.source.fail(offset, message);
  }

  tag(inline = false): Tag {
    const element: DietElement = { kind: 'element', name: 'div', attributes: [], children: [], at: this.at };
    element.name = this.match(/[\w:-]*[\w-]/) ?? 'div';
    for (let mark = this.match(/#|\.(?=\S)/); mark; mark = this.match(/#|\.(?=\S)/)) {
      const name = mark === '#' ? 'id' : 'class';
      if (name === 'id' && element.attributes.some((one) => one.name === 'id'))
        this.fail('A tag can have only one #id', this.offset - 1);
      const text =
        this.match(/[\w-]+/) ??
        this.fail(`Expected the name of ${mark === '#' ? 'an id' : 'a class'}. Text starts with "|"`);
      element.attributes.push({ name, value: [{ kind: 'text', text }] });
    }
    if (this.text[this.offset] === '(') this.attributes(element.attributes);
    const marks = this.match(/<>?|><?/) ?? '';
    Object.assign(element, { fitInside: marks.includes('<'), fitOutside: marks.includes('>') });
    const modifiers = this.offset;
    const translated = this.match(/&/) !== undefined;
    const ending = this.match(/[.:]/) as Tag['ending'];
    if (inline && (translated || ending)) this.fail('An inline tag cannot take "&", "." or ":"', modifiers);
    if (!ending) this.content(element.children, translated, inline, true);
    return { element, translated, ending };
  }

  /** What may follow a tag or a "|": an expression, or text. */
  content(nodes: DietNode[], translated: boolean, inline: boolean, needsSpace: boolean): void {
    const assignment = this.match(/!?=/);
    if (assignment) {
      if (translated) this.fail('An expression cannot be translated; only text can', this.offset - assignment.length);
      this.match(/[ \t]*/);
      const end = inline ? findOutside(this.text.slice(0, this.lineEnd), this.offset, /\]/) : this.lineEnd;
      if (end < 0) this.fail('The inline tag has no "]" on its line');
      const { at } = this;
      nodes.push({
        kind: 'value',
        code: checkedExpression(this.text.slice(this.offset, end), at),
        raw: assignment === '!=',
        at,
      });
      this.offset = end;
    } else if (this.match(/ /) || !needsSpace) {
      this.textLine(nodes, translated, inline);
    } else if (this.match(inline ? /(?=\])/ : /[ \t]*(?=\n|$)/) === undefined) {
      this.fail('Expected a space before the text, or the end of the tag. A line of text starts with "|"');
    }
  }

  /** Up to the end of the line, or to the "]" that ends an inline tag. */
  textLine(nodes: DietNode[], translated: boolean, inline = false): void {
    const end = this.lineEnd;
    const original = this.text.slice(this.offset, end);
    const translation = translated && original !== '' ? (this.translate?.(original) ?? original) : original;
    if (translation !== original) {
      const parser = new LineParser(
        new Source(`${this.source.file} (translation of "${original}")`, translation),
        undefined,
      );
      do parser.textLine(nodes, false);
      while (parser.match(/\n/) && nodes.push({ kind: 'text', text: '\n' }));
      this.offset = end;
      return;
    }
    for (let depth = 0; this.offset < end && !(inline && depth === 0 && this.text[this.offset] === ']'); ) {
      const piece = this.match(/\\[#!]|[#!]\{|#\[|[^\n\\#![\]]+|[^\n]/) as string;
      depth += piece === '[' ? 1 : piece === ']' ? -1 : 0;
      if (piece === '#{' || piece === '!{') {
        nodes.push(this.hole(piece === '!{'));
      } else if (piece === '#[') {
        const start = this.offset - 2;
        nodes.push(this.tag(true).element);
        if (!this.match(/\]/)) this.fail('The inline tag has no "]" on its line', start);
      } else {
        addText(nodes, /^\\[#!]$/.test(piece) ? piece[1] : piece);
      }
    }
  }

  private hole(raw: boolean): DietValue {
    const { at } = this;
    const line = this.text.slice(this.offset, this.lineEnd);
    if (!line.includes('}')) this.fail('The hole has no "}" on its line', this.offset - 2);
    const code = line.slice(0, leadingExpression(line, at, explain).end);
    this.offset += code.length;
    this.match(/[ \t]*/);
    if (!this.match(/\}/))
      this.fail(explain(line.slice(0, line.indexOf('}', code.length) + 1)) ?? 'Expected the "}" of the hole here');
    return { kind: 'value', code, raw, at };
  }

  private attributes(attributes: DietAttribute[]): void {
    const open = this.offset++;
    const upTo = (stop: RegExp): string => {
      const end = findOutside(this.text, this.offset, stop);
      if (end < 0) this.fail('The attributes have no ")", or a string or bracket in them does not end', open);
      return this.text.slice(this.offset, end);
    };
    for (this.match(/\s*/); !this.match(/\)/); this.match(/\s*,?\s*/)) {
      const written = upTo(/[,)=]/);
      const name = written.trim();
      if (name === '' || /^[^\s"[(]+\s/.test(name))
        this.fail(name ? 'Attributes are separated by commas' : "Expected an attribute's name");
      this.offset += written.length;
      const value = this.match(/=\s*/)
        ? this.attributeValue(upTo)
        : [{ kind: 'value', code: 'true', at: this.at } as const];
      if (/[#!]\{/.test(name)) this.fail("An attribute's name cannot hold a value", open);
      if (name !== 'class' || value.length > 0) attributes.push({ name, value });
    }
  }

  private attributeValue(upTo: (stop: RegExp) => string): DietAttribute['value'] {
    const { at } = this;
    const literal = this.quoted();
    if (literal && this.match(/\s*(?=[,)])/) !== undefined) return literal;
    if (literal && this.match(/\s+(?=[\w:@-]+\s*[=,)])/)) this.fail('Attributes are separated by commas');
    this.offset = at.offset;
    const code = upTo(/[,)]/);
    this.offset += code.length;
    return [{ kind: 'value', code: checkedExpression(code, at), at }];
  }

  private quoted(): (DietText | DietValue)[] | undefined {
    const start = this.offset;
    const quote = this.match(/["']/);
    if (!quote) return undefined;
    const parts: (DietText | DietValue)[] = [];
    for (;;) {
      const piece = this.match(/\\[\s\S]|[#!]\{|[^\\#!"']+|[\s\S]/) ?? this.fail('The string does not end', start);
      if (piece === quote) return parts;
      if (piece === '#{' || piece === '!{') parts.push(this.escapedHole() ?? this.hole(false));
      else addText(parts, piece[0] === '\\' ? (ESCAPES[piece[1]] ?? piece[1]) : piece);
    }
  }

  /** diet-ng wants the quotes of a hole inside a string escaped, as in "#{f(\"x\")}". */
  private escapedHole(): DietValue | undefined {
    const { at } = this;
    const written = this.match(/[^}\n"']*\\["'][^}\n]*\}/);
    return written
      ? { kind: 'value', code: checkedExpression(written.slice(0, -1).replace(/\\(["'\\])/g, '$1'), at), at }
      : undefined;
  }
}
