// A tag is a value that holds statements, so even an expression becomes a run of instructions here.
import { HtmlContext } from '../compiler/html-context.js';
import type { Instruction } from '../dialect.js';
import { quickField } from '../expressions/logic.js';
import { rawKindOf } from '../raw-text.js';
import { fail, type Position } from '../source.js';
import { Scopes } from './scopes.js';
import { childrenOf, type Node, type Tag } from './tree.js';

/** What becomes of a statement's value: it is printed, it is dropped, or its function returns it. */
type Use = 'print' | 'drop' | 'return';
type Part = string | Node;

const quote = JSON.stringify;
const HOLE = '\0';
const MARKUP = /[&<>"']/;

function isJump(node: Node): boolean {
  return node.kind === 'return' || (node.kind === 'name' && (node.name === 'break' || node.name === 'continue'));
}

/** Each tag asks about all that is inside it, so the answers are kept. */
const jumps = new WeakMap<Node, boolean>();

function mayJump(nodes: Node[]): boolean {
  return nodes.some((node) => {
    if (!jumps.has(node)) jumps.set(node, isJump(node) || (node.kind !== 'function' && mayJump(childrenOf(node))));
    return jumps.get(node);
  });
}

function listed(nodes: Node[]): Part[] {
  return nodes.flatMap((node, index) => (index === 0 ? [node] : [', ', node]));
}

/** The parts of a literal with holes, each hole with its place in the literal's own markup. */
function joined(nodes: Node[]): Part[] {
  const html = new HtmlContext();
  const hasMarkup = nodes.some((node) => node.kind === 'literal' && MARKUP.test(`${node.value}`));
  return nodes.flatMap((node): Part[] => {
    const { place } = html;
    if (!hasMarkup) return [node, ', '];
    if (node.kind === 'literal' && typeof node.value === 'string') {
      html.pass(node.value);
      return [`$$.trusted(${quote(node.value)}), `];
    }
    html.passValue();
    return place === 'text' || place === 'quoted' ? [node, ', '] : ['$$.placed(', node, `, "${place}"), `];
  });
}

export class Generator {
  readonly out: Instruction[] = [];
  private readonly scopes = new Scopes();
  private inLoop = false;
  private inFunction = false;
  private inTagValue = false;

  /** `output` is the variable that collects the page. */
  constructor(private readonly output: string) {}

  emit(at: Position, ...parts: Part[]): void {
    for (const part of parts) {
      if (typeof part === 'string') this.out.push({ code: part, at });
      else this.value(part);
    }
  }

  private write(at: Position, raw: boolean, ...value: Part[]): void {
    this.emit(at, '$$a = (', ...value, ');');
    this.out.push({ print: raw ? '$$a' : '$$env.printable($$a)', raw, at });
  }

  statements(nodes: Node[], use: Use): void {
    for (const [index, node] of nodes.entries())
      this.statement(node, use === 'return' && index < nodes.length - 1 ? 'drop' : use);
  }

  private statement(node: Node, use: Use): void {
    const { at } = node;
    if (isJump(node)) return this.jump(node);
    if (node.kind === 'doubt') {
      this.emit(at, `$$.refuseIfKnown(${this.scopes.read(node.name)}, ${quote(node.message)});`);
    } else if (node.kind === 'line' && use !== 'return') {
      this.statements(node.body, 'print');
    } else if (node.kind === 'if') {
      for (const [index, { test, body }] of node.branches.entries()) {
        this.emit(test?.at ?? at, index > 0 ? 'else ' : '', ...(test ? ['if ($$.isTrue(', test, '))'] : []));
        this.scoped(at, [], body, 'drop', () => []);
      }
    } else if (node.kind === 'for' || node.kind === 'while') {
      this.loop(node);
    } else if (node.kind === 'tag' && use !== 'return') {
      this.tag(node, at);
    } else if (use === 'return') {
      this.emit(at, node.kind === 'tag' || node.kind === 'line' ? 'return $$.writing(' : 'return (', node, ');');
    } else if (use === 'drop' || node.kind === 'assign' || node.kind === 'set') {
      if (node.kind === 'call') this.write(at, true, '$$.written(', node, ')');
      else this.emit(at, 'void (', node, ');');
    } else if (node.kind === 'literal' && typeof node.value === 'string') {
      this.out.push({ text: node.value });
    } else if (node.kind === 'template') {
      // In pieces, so that the compiler sees where each hole stands in the literal's own markup.
      for (const part of node.parts)
        part.kind === 'literal' ? this.statement(part, use) : this.write(part.at, false, part);
    } else if (node.kind === 'name') {
      this.write(
        at,
        false,
        `($$a = ${this.scopes.read(node.name)}) === $$MISSING ? $$.trusted(${quote(node.name)}) : $$a`,
      );
    } else {
      this.write(at, false, node);
    }
  }

  private jump(node: Node): void {
    const word = node.kind === 'name' ? node.name : 'return';
    if (this.inTagValue) fail(node.at, `"${word}" cannot leave a tag whose value is being used`);
    if (word === 'return' ? !this.inFunction : !this.inLoop)
      fail(node.at, `"${word}" is outside a ${word === 'return' ? 'function' : 'loop'}`);
    this.emit(node.at, ...(node.kind === 'return' && node.value ? ['return (', node.value, ');'] : [`${word};`]));
  }

  /** `head` is given the JavaScript names of `bound`, and what it gives goes before the body's brace. */
  private scoped(at: Position, bound: string[], body: Node[], use: Use, head: (names: string[]) => string[]): void {
    const { names, declarations } = this.scopes.enter(bound, body);
    this.emit(at, [...head(names), '{', declarations].join(' '));
    this.statements(body, use);
    this.emit(at, '}');
    this.scopes.leave();
  }

  private within(flags: { inLoop: boolean; inFunction?: boolean; inTagValue: boolean }, generate: () => void): void {
    const { inLoop, inFunction, inTagValue } = this;
    Object.assign(this, flags);
    generate();
    Object.assign(this, { inLoop, inFunction, inTagValue });
  }

  private loop(node: Node & { kind: 'for' | 'while' }): void {
    const { at, body } = node;
    const bound = node.kind === 'for' ? node.names : [];
    const paired = bound.length > 1;
    if (node.kind === 'while') this.emit(at, 'while ($$.isTrue(', node.test, '))');
    else this.emit(at, `for (const $$item of $$.${paired ? 'loopPairs' : 'loopValues'}(`, node.subject, ')) {');
    const binding = (names: string[]): string[] =>
      names.map((name, index) => `let ${name} = $$item${paired ? `[${index}]` : ''};`);
    // A "return" still cannot leave the tag's value, since the function that it would end is outside.
    this.within({ inLoop: true, inFunction: this.inFunction && !this.inTagValue, inTagValue: false }, () =>
      this.scoped(at, bound, body, 'drop', binding),
    );
    if (node.kind === 'for') this.emit(at, '}');
  }

  private tag({ name, id, classes, attributes, body }: Tag, at: Position): void {
    if (name === 'debug') return;
    const literal = (value: string): Node => ({ kind: 'literal', value, at });
    const isLiteral = (node: Node): node is Node & { kind: 'literal' } =>
      node.kind === 'literal' && typeof node.value === 'string';
    const attribute = (key: Node, ...value: Part[]): void => {
      const [only] = value;
      const fixed =
        isLiteral(key) &&
        !/^(GET|POST)$|[\s"'<>/=]/.test(`${key.value}`) &&
        typeof only !== 'string' &&
        isLiteral(only);
      if (fixed) this.out.push({ text: ` ${key.value}='${`${only.value}`.replaceAll("'", '&#39;')}'` });
      else this.write(key.at, true, `$$env.attribute(${quote(name)}, `, key, ', ', ...value, ')');
    };
    this.out.push({ text: `<${name}` });
    if (id) attribute(literal('id'), id);
    if (classes.length > 0 && classes.every(isLiteral))
      attribute(literal('class'), literal(classes.map(({ value }) => value).join(' ')));
    else if (classes.length > 0) attribute(literal('class'), '$$.classes([', ...listed(classes), '])');

    const needsHref =
      name === 'a' &&
      !attributes.some((one) => isLiteral(one.name) && one.name.value === 'href' && isLiteral(one.value));
    if (needsHref) this.emit(at, '{ let $$linked = false;');
    for (const one of attributes) {
      attribute(one.name, one.value);
      if (needsHref && !(isLiteral(one.name) && one.name.value !== 'href'))
        this.emit(at, `$$linked ||= $$value.startsWith(' href');`);
    }
    if (needsHref) this.emit(at, `if (!$$linked) ${this.output} += " href='#'"; }`);

    this.out.push({ text: body ? '>' : ' />\n' });
    if (!body) return;
    // A jump out of the body must not leave the element open.
    const guarded = mayJump(body);
    const isCode = rawKindOf(name) === 'code';
    if (isCode) this.emit(at, '$$env.inScript = true;');
    if (guarded) this.emit(at, 'try {');
    this.statements(body, 'print');
    if (guarded) this.emit(at, '} finally {');
    if (isCode) this.emit(at, '$$env.inScript = false;');
    this.out.push({ text: `</${name}>\n` });
    if (guarded) this.emit(at, '}');
  }

  private value(node: Node): void {
    const { at } = node;
    switch (node.kind) {
      case 'literal': {
        const code = typeof node.value === 'number' ? `(${node.value})` : quote(node.value);
        return this.emit(at, typeof node.value === 'string' && MARKUP.test(node.value) ? `$$.trusted(${code})` : code);
      }
      case 'name': {
        const read = this.scopes.read(node.name);
        return this.emit(at, this.scopes.isCertain(node.name) ? read : `$$.known(${read}, ${quote(node.name)})`);
      }
      case 'template':
        return this.emit(at, '$$.concat(', ...joined(node.parts), ')');
      case 'list':
        return this.emit(at, '[', ...listed(node.items), ']');
      case 'map':
        return this.emit(
          at,
          'new $$.HatterMap([',
          ...node.entries.flatMap(([key, value]) => [`[${quote((key as { value: unknown }).value)}, `, value, '],']),
          '])',
        );
      case 'when':
        return this.emit(at, '($$.isTrue(', node.test, ') ? ', node.value, ' : null)');
      case 'member': {
        if (node.key.kind !== 'literal') return this.emit(at, '$$.index(', node.owner, ', ', node.key, ')');
        const [before, after] = quickField(HOLE, node.key.value, `$$.index($$a, ${quote(node.key.value)})`).split(HOLE);
        return this.emit(at, before, node.owner, after);
      }
      case 'set':
        return this.emit(at, '$$.setIndex(', ...listed([node.owner, node.key, node.value]), ')');
      case 'assign': {
        const [read, name] = [this.scopes.read(node.name), quote(node.name)];
        const start = node.declares
          ? `void ($$.checkFree(${read}, ${name}), $$a = (`
          : `void ($$a = $$.checkChange(${read}, ${name}, `;
        return this.emit(at, start, node.value, `), ${this.scopes.store(node.name, node.declares)})`);
      }
      case 'operator':
        if (node.operator !== '&&' && node.operator !== '||')
          return this.call({ kind: 'name', name: node.operator, at }, node.operands);
        if (node.operands.length !== 2) fail(at, `"${node.operator}" needs a value on its left`);
        return this.emit(at, '($$.isTrue(', node.operands[0], `) ${node.operator} $$.isTrue(`, node.operands[1], '))');
      case 'call':
        return this.call(node.callee, node.args, node.keywords);
      case 'function':
        this.emit(at, `$$.define(${quote(node.parameters)}, `);
        this.within({ inLoop: false, inFunction: true, inTagValue: false }, () =>
          this.scoped(at, node.parameters, node.body, 'return', (names) => [`(${names.join(', ')}) =>`]),
        );
        return this.emit(at, ')');
      default: {
        const { output } = this;
        this.emit(at, `(() => { const $$saved = ${output}; ${output} = ''; try {`);
        this.within({ inLoop: false, inTagValue: true }, () => this.statement(node, 'drop'));
        return this.emit(at, `return $$.trusted(${output}); } finally { ${output} = $$saved; } })()`);
      }
    }
  }

  private call(callee: Node, args: Node[], keywords?: string[]): void {
    const { at } = callee;
    const rest = (name: unknown): Part[] => [
      `, ${quote(name)}, [`,
      ...listed(args),
      `], ${keywords ? quote(keywords) : 'null'})`,
    ];
    if (callee.kind === 'name')
      return this.emit(at, `$$.call(${this.scopes.read(callee.name, true)}, null`, ...rest(callee.name));
    if (callee.kind !== 'member' || callee.key.kind !== 'literal')
      return this.emit(at, '$$.call(', callee, ', null', ...rest('…'));
    // A host's method needs its object.
    this.emit(
      at,
      '$$.call($$.index($$b = ',
      callee.owner,
      `, ${quote(callee.key.value)}), $$b`,
      ...rest(callee.key.value),
    );
  }
}
