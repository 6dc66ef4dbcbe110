import { HTML, type Html, isHtml } from '../../http/html.js';
import { escapeText, escapeWith, TABLES } from '../escape.js';
import { keepingFirstBreak, rawKindOf } from '../raw-text.js';
import { arrayOf, describesItself, isList, showPlainly } from '../values.js';
import { isBlock, isSpaceless } from './layout.js';

/** Booleans, null and undefined give nothing, so `ok && p('…')` works. */
export type Child = string | number | bigint | boolean | Date | Error | URL | null | undefined | Html | Iterable<Child>;

export interface Element extends Html {
  /** With no white space added. */
  toString(): string;
  /** With each element that holds only elements spread over indented lines. */
  toPrettyString(indent?: string): string;
}

/** An element that has its attributes, and can still be called with children. */
export type OpenElement = Element & ((...children: Child[]) => Element);

export interface Tag<Attributes> {
  (...children: Child[]): Element;
  (attributes: Attributes): OpenElement;
  (attributes: Attributes, ...children: Child[]): Element;
}

export type VoidTag<Attributes> = (attributes?: Attributes) => Element;

/** Their values are the words "true" and "false", where a real boolean attribute is present or absent. */
const ENUMERATED = /^(contenteditable|draggable|spellcheck|aria-.+|data-.+)$/;

export function checkName(what: string, name: string): string {
  if (/^[\p{L}_:@][\p{L}\p{N}_:@.-]*$/u.test(name)) return name;
  throw new TypeError(`${JSON.stringify(name)} cannot be the name of ${what}`);
}

/** A date, an error, or any other object that has a text of its own. */
function isTextual(value: object): boolean {
  return value instanceof String || Buffer.isBuffer(value) || (describesItself(value) && !(Symbol.iterator in value));
}

function isAttributes(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null || isHtml(value) || Symbol.iterator in value) return false;
  // A promise, or an object that shows no fields, would vanish without a word.
  const prototype = Object.getPrototypeOf(value);
  const hidesAll = prototype !== null && Object.getPrototypeOf(prototype) !== null && Object.keys(value).length === 0;
  return !hidesAll && !isTextual(value);
}

function valueText(value: unknown): string {
  if (typeof value === 'function') return String(value);
  return isList(value) && !describesItself(value) ? arrayOf(value).map(valueText).join() : showPlainly(value);
}

function attributeText(key: string, value: unknown): string {
  if (key === 'data' && isAttributes(value)) {
    const dashed = (name: string): string => name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
    return Object.entries(value)
      .map(([name, item]) => attributeText(`data-${dashed(name)}`, item))
      .join('');
  }
  const name = key === 'cls' ? 'class' : checkName('an attribute', key);
  if (name === 'class' && Array.isArray(value))
    return attributeText(name, value.filter(Boolean).map(valueText).join(' '));
  if ((name === 'style' || name === 'class') && isAttributes(value))
    throw new TypeError(
      `"${key}" takes ${name === 'style' ? 'a string, such as "color: red"' : 'a string or an array'}, not an object`,
    );
  const isFlag = typeof value === 'boolean' && !ENUMERATED.test(name);
  if (value === undefined || value === null || (isFlag && !value)) return '';
  return ` ${name}="${escapeText(isFlag ? name : valueText(value))}"`;
}

const nodes = new WeakMap<object, Node>();

class Node implements Element {
  constructor(
    private readonly name: string,
    private readonly attributes: string,
    /** Undefined for a void element. A string is HTML. */
    private readonly children: (Node | string)[] | undefined,
  ) {}

  [HTML](): string {
    return this.toString();
  }

  toString(): string {
    const { name, attributes, children } = this;
    return children ? `<${name}${attributes}>${children.join('')}</${name}>` : `<${name}${attributes}/>`;
  }

  toPrettyString(indent = '  ', margin = '\n'): string {
    const { name, attributes, children = [] } = this;
    if (!isBlock(name) || rawKindOf(name) || children.some((child) => typeof child === 'string'))
      return this.toString();
    // Elements that stand in one line of the page stay on one line here.
    const rows: Node[][] = [];
    for (const child of children as Node[]) {
      const row = rows.at(-1);
      if (row && !isSpaceless(name) && !isBlock(child.name) && !isBlock(row[0].name)) row.push(child);
      else rows.push([child]);
    }
    if (rows.length === 0 || (rows.length === 1 && children.length > 1)) return this.toString();
    const inner = margin + indent;
    const lines = rows.map((row) => inner + (row.length > 1 ? row.join('') : row[0].toPrettyString(indent, inner)));
    return `<${name}${attributes}>${lines.join('')}${margin}</${name}>`;
  }
}

function collect(child: Child, tag: string, into: (Node | string)[]): void {
  if (child === null || child === undefined || typeof child === 'boolean') return;
  if (isHtml(child)) {
    into.push(child instanceof Node ? child : (nodes.get(child) ?? child[HTML]()));
  } else if (typeof child === 'object' ? isTextual(child) : typeof child !== 'function') {
    const kind = rawKindOf(tag);
    const html = escapeWith(kind === 'code' ? TABLES.script : TABLES.text, showPlainly(child));
    into.push(kind === 'verbatim' && into.every((one) => one === '') ? keepingFirstBreak(html) : html);
  } else if (Symbol.iterator in (child as object)) {
    for (const item of arrayOf(child as Iterable<Child>)) collect(item as Child, tag, into);
  } else {
    throw new TypeError(
      `A child of <${tag}> must be text, an element or a list. Attributes come first, and a tag must be called`,
    );
  }
}

function build(name: string, isVoid: boolean, attributes: string, given: Child[]): Node {
  const children: (Node | string)[] = [];
  collect(given, name, children);
  if (isVoid && children.length > 0) throw new TypeError(`<${name}> cannot have children`);
  return new Node(name, attributes, isVoid ? undefined : children);
}

export function makeTag(name: string, isVoid: boolean): (...args: unknown[]) => Element {
  return (first, ...rest) => {
    if (!isAttributes(first)) return build(name, isVoid, '', [first, ...rest] as Child[]);
    const attributes = Object.entries(first)
      .map(([key, value]) => attributeText(key, value))
      .join('');
    const node = build(name, isVoid, attributes, rest as Child[]);
    if (isVoid || rest.length > 0) return node;
    const open = Object.assign((...children: Child[]) => build(name, false, attributes, children), {
      [HTML]: () => node.toString(),
      toString: () => node.toString(),
      toPrettyString: () => node.toString(),
    });
    nodes.set(open, node);
    return open;
  };
}
