// Turns the resolved tree into instructions. White space is settled here, in source order.
import type { Instruction } from '../dialect.js';
import { escapeWith, TABLES } from '../escape.js';
import { rawKindOf } from '../raw-text.js';
import { fail, messageOf, type Position } from '../source.js';
import { VOID_ELEMENTS } from '../void-elements.js';
import { CodeLines } from './d-code.js';
import { doctypeOf, type Mode } from './doctype.js';
import type { Filter } from './filters.js';
import { type DietAttribute, type DietElement, type DietLine, type DietNode, isParent } from './nodes.js';
import { checkElement, checkStatement } from './slips.js';

function hasContent(children: DietNode[]): boolean {
  return children.some((child) => child.kind !== 'text' || child.text.trim() !== '');
}

function isField({ name }: DietElement): boolean {
  return name.toLowerCase() === 'textarea';
}

export class Generator {
  readonly out: Instruction[] = [];
  private readonly code = new CodeLines();
  private mode: Mode = 'xhtml';
  private depth = 0;
  /** The line break that is due before whatever is written next. */
  private pending: 'none' | 'plain' | 'indented' | 'blocked' = 'none';
  private started = false;
  private inCode = false;
  /** In a textarea, where nothing is laid out. */
  private compact = false;
  /** What the last line of the script or style was: its own text, or anything else. */
  private previous: 'nothing' | 'text' | 'other' = 'nothing';
  /** Statements stand among its lines, so only a render knows which of them is the first. */
  private branches = false;

  /** `start` stands for the place of nodes that a transform has made. */
  constructor(
    private readonly pretty: boolean,
    private readonly filters: Record<string, Filter>,
    private readonly start: Position,
  ) {}

  private request(kind: 'plain' | 'indented'): void {
    if (this.pending !== 'blocked') this.pending = kind;
  }

  private write(text: string): void {
    const indented = this.pending === 'indented' && this.started ? `\n${'\t'.repeat(this.depth)}` : '';
    this.out.push({ text: (this.pending === 'plain' ? '\n' : indented) + text });
    this.pending = 'none';
    this.started ||= text !== '';
  }

  private print(print: string, at: Position | undefined, raw: boolean | undefined): void {
    this.write('');
    this.started = true;
    this.out.push({ print, raw, at: at ?? this.start });
  }

  nodes(nodes: DietNode[], inPre = false): void {
    for (const [index, node] of nodes.entries()) {
      if (node.kind === 'element' && this.mode !== 'xml') checkElement(node);
      if (node.kind === 'code') this.statement(node, nodes[index + 1], inPre);
      else if (node.kind === 'text') this.write(node.text);
      else if (node.kind === 'value') this.print(node.code, node.at, node.raw);
      else if (node.kind !== 'element') this.line(node, inPre);
      else if (node.name === 'doctype') this.doctype(node);
      else this.element(node, inPre || (rawKindOf(node.name) === 'verbatim' && !isField(node)));
    }
  }

  private statement(node: DietLine & { kind: 'code' }, next: DietNode | undefined, inPre: boolean): void {
    const { children, at = this.start } = node;
    const code = this.code.translate(node.code, at);
    checkStatement(code, children.length > 0, next?.kind === 'code', at);
    this.out.push({ code, at });
    if (children.length === 0) return;
    this.out.push({ code: '{', at });
    this.nodes(children, inPre);
    this.out.push({ code: '}', at });
  }

  /** The lines of a script stay lines, whatever stands between them. Only two "|" lines join. */
  private breakCodeLine(isText: boolean, at: Position): void {
    if (this.branches) {
      this.write('');
      this.out.push({ code: `if ($$line === 'text' || ($$line && ${isText})) {`, at }, { text: '\n' });
      this.out.push({ code: `} $$line = '${isText ? 'text' : 'other'}';`, at });
    } else if (this.previous === 'text' || (this.previous === 'other' && isText)) {
      this.write('\n');
    }
    this.previous = isText ? 'text' : 'other';
  }

  private line(node: DietLine, inPre: boolean): void {
    const { children, at = this.start } = node;
    if (this.inCode && node.kind !== 'hidden') this.breakCodeLine('ofCode' in node, at);
    if (node.kind === 'comment') {
      this.write('<!--');
      this.nodes(children);
      this.write('-->');
    } else if (node.kind === 'line' && children.length === 0) {
      this.write('');
      this.request(inPre || this.compact ? 'plain' : 'indented');
      this.write('');
    } else if (node.kind !== 'hidden') {
      if (node.kind === 'filter') this.filter(node.filters, children, at);
      else this.nodes(children, inPre);
      if (inPre) this.request('plain');
    }
  }

  private filter(names: string[], children: DietNode[], at: Position): void {
    const unknown = names.find((name) => !Object.hasOwn(this.filters, name));
    if (unknown) fail(at, `There is no filter "${unknown}". There are ${Object.keys(this.filters).join(', ')}`);
    const parts = children.map((child) => {
      if (child.kind === 'text') return JSON.stringify(child.text);
      if (child.kind === 'value' && child.raw) return `$$raw('', (${child.code}))`;
      return fail(child.at ?? at, 'A filter takes only text and !{…} holes, since its result is not escaped');
    });
    if (children.some(({ kind }) => kind !== 'text')) {
      return this.print(
        names.reduceRight((inner, name) => `$$.filters["${name}"](${inner})`, parts.join(' + ')),
        at,
        true,
      );
    }
    try {
      const text = children.map((child) => (child.kind === 'text' ? child.text : '')).join('');
      this.write(names.reduceRight((inner, name) => this.filters[name](inner), text));
    } catch (error) {
      fail(at, `A filter failed: ${messageOf(error)}`);
    }
  }

  private doctype({ children, at = this.start }: DietElement): void {
    const argument = children.map((child) =>
      child.kind === 'text' ? child.text : fail(at, 'A doctype takes only plain text'),
    );
    const { text, mode } = doctypeOf(
      argument.join('').trim() || fail(at, 'A doctype needs an argument, such as "html"'),
    );
    this.mode = mode;
    this.write(text);
  }

  private element(node: DietElement, inPre: boolean): void {
    const { name, children, fitInside, fitOutside, at = this.start } = node;
    const isVoid = this.mode !== 'xml' && VOID_ELEMENTS.has(name);
    const tall = this.pretty && !this.compact && !isField(node) && (isVoid || children.some(isParent));
    const outside = (): void => {
      if (fitOutside || inPre) this.pending = 'blocked';
      else if (tall) this.request('indented');
    };
    outside();
    this.write(`<${name}`);
    this.attributes(node.attributes, at);
    if (isVoid && hasContent(children)) fail(at, `The element "${name}" cannot have content`);
    if (isVoid || (this.mode === 'xml' && !hasContent(children))) {
      this.write('/>');
      if (tall && !fitOutside) this.request('indented');
      return;
    }
    this.write('>');
    const breaksInside = tall && !inPre && !fitInside;
    if (tall) this.depth++;
    if (breaksInside) this.request('indented');
    this.content(node, inPre);
    if (tall) this.depth--;
    if (breaksInside) this.request('indented');
    else if (!tall || inPre) this.pending = 'blocked';
    this.write(`</${name}>`);
    outside();
  }

  private content(node: DietElement, inPre: boolean): void {
    const { compact, inCode } = this;
    const { name, children, at = this.start } = node;
    this.compact ||= isField(node);
    this.inCode = rawKindOf(name) === 'code';
    this.previous = 'nothing';
    this.branches = this.inCode && children.some(({ kind }) => kind === 'code');
    if (this.branches) this.out.push({ code: "var $$line = '';", at });
    this.nodes(children, inPre);
    Object.assign(this, { compact, inCode });
  }

  private attributes(attributes: DietAttribute[], at: Position): void {
    const classes = attributes.filter(({ name }) => name === 'class');
    for (const attribute of attributes) {
      if (attribute.name !== 'class' || classes.length === 1) this.attribute(attribute, at);
      else if (attribute === classes[0]) this.classes(classes, at);
    }
  }

  private attribute({ name, value }: DietAttribute, at: Position): void {
    const [only] = value;
    if (value.length === 1 && only.kind === 'value') {
      const bare = ` ${name}${this.mode === 'html5' ? '' : `="${name}"`}`;
      if (only.code.trim() === 'true') return this.write(bare);
      const args = [name, bare].map((text) => JSON.stringify(text)).join(', ');
      return this.print(`$$.attribute(${args}, (${only.code}), $$quoted)`, only.at, true);
    }
    this.write(` ${name}="`);
    for (const part of value) {
      if (part.kind === 'text') this.write(escapeWith(TABLES.oneLine, part.text));
      else this.print(`$$.plain((${part.code}))`, part.at ?? at, false);
    }
    this.write('"');
  }

  private classes(classes: DietAttribute[], at: Position): void {
    if (classes.every(({ value }) => value.every(({ kind }) => kind === 'text'))) {
      const value = classes.flatMap((one, index) =>
        index === 0 ? one.value : [{ kind: 'text', text: ' ' } as const, ...one.value],
      );
      return this.attribute({ name: 'class', value }, at);
    }
    const codes = classes.map(({ value }) => {
      const parts = value.map((part) => (part.kind === 'text' ? JSON.stringify(part.text) : `(${part.code})`));
      return parts.length === 1 ? parts[0] : parts.map((part) => `$$raw('', ${part})`).join(' + ');
    });
    this.attribute({ name: 'class', value: [{ kind: 'value', code: `[${codes.join(', ')}]`, at }] }, at);
  }
}
