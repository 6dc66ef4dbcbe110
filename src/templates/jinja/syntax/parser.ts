// Statements: pieces in, a tree out.
import { fail, type Position } from '../../source.js';
import { NO_CHOICE, TagParser } from './expressions.js';
import type { Piece } from './scanner.js';
import { KEYWORDS, suggestion } from './slips.js';
import type { Expression, Macro, Node, NodeOf, Target, Tree } from './tree.js';

/** A statement whose keyword has been taken. */
interface Statement {
  keyword: string;
  tag: TagParser;
  at: Position;
}

const ENDS = new Set(KEYWORDS.filter((keyword) => /^(end|el)/.test(keyword)));

class Parser {
  readonly blocks = new Map<string, NodeOf<'block'>>();
  /** The keywords of the sections that are open, outermost first. */
  private readonly open: string[] = [];
  private index = 0;

  constructor(private readonly pieces: Piece[]) {}

  /** Up to the next statement that ends or divides a section, if there is one. */
  nodes(): { body: Node[]; stop: Statement | undefined } {
    const body: Node[] = [];
    while (this.index < this.pieces.length) {
      const piece = this.pieces[this.index++];
      if (piece.kind === 'text') {
        if (piece.text !== '') body.push(piece);
        continue;
      }
      const { at, tokens } = piece;
      const tag = new TagParser(tokens);
      if (piece.kind === 'expression') {
        const { kind, text } = tokens[0];
        if (kind === 'word' && ENDS.has(text)) fail(at, `"${text}" is a statement, and needs a statement's brackets`);
        body.push({ kind: 'print', value: last(tag), at });
        continue;
      }
      const statement = { keyword: tag.word('a statement'), tag, at };
      if (ENDS.has(statement.keyword)) return { body, stop: statement };
      body.push(this.statement(statement));
    }
    return { body, stop: undefined };
  }

  /** The body behind a statement, which ends at one of `dividers` or at the section's end. */
  private part(
    opener: Statement,
    head: TagParser,
    dividers: string[],
    name?: string,
  ): { body: Node[]; stop: Statement } {
    head.accept(':');
    head.end();
    this.open.push(opener.keyword === 'for' && dividers.length === 0 ? 'else' : opener.keyword);
    const { body, stop = fail(opener.at, `This "${opener.keyword}" is never ended`) } = this.nodes();
    this.open.pop();
    const { keyword, tag, at } = stop;
    if (dividers.includes(keyword)) return { body, stop };
    if (keyword.startsWith('el')) {
      const hasElse = opener.keyword === 'if' || (opener.keyword === 'for' && keyword === 'else');
      fail(at, hasElse ? `Nothing can follow the "else" of this "${opener.keyword}"` : `This "${keyword}" has no "if"`);
    }
    if (keyword !== `end${opener.keyword}`)
      fail(at, `This ends "${keyword.slice(3)}", but the open block is "${opener.keyword}"`);
    if (name !== undefined) tag.accept(name);
    // template-d lets anything follow these two, but a brace there is a closer with a slip in it.
    if (keyword === 'endif' || keyword === 'endfor')
      while (!tag.ended && !['{', '}', '%', '#'].some((symbol) => tag.sees(symbol))) tag.take();
    tag.end();
    return { body, stop };
  }

  private body(opener: Statement, name?: string): Node[] {
    return this.part(opener, opener.tag, [], name).body;
  }

  private statement(statement: Statement): Node {
    const { keyword, tag, at } = statement;
    switch (keyword) {
      case 'if':
        return this.condition(statement);
      case 'for':
        return this.loop(statement);
      case 'set':
        return this.assignment(statement);
      case 'block':
        return this.block(statement);
      case 'with': {
        const values: [Target, Expression][] = [];
        for (; !tag.ended; tag.ended || tag.expect(',')) {
          const target = tag.target();
          tag.expect('=');
          values.push([target, tag.expression()]);
        }
        return { kind: 'with', values, body: this.body(statement), at };
      }
      case 'autoescape': {
        const on = tag.expression();
        if (on.kind !== 'literal' || typeof on.value !== 'boolean') fail(on.at, '"autoescape" takes true or false');
        return { kind: 'autoescape', on: on.value, body: this.body(statement), at };
      }
      case 'filter':
        return {
          kind: 'print',
          value: filters(tag, tag.filter({ kind: 'captured', at })),
          body: this.body(statement),
          at,
        };
      case 'macro': {
        const name = tag.word();
        if (!tag.sees('(')) tag.unexpected('"("');
        return {
          kind: 'macro',
          macro: { name, parameters: parameters(tag), body: this.body(statement, name), at },
          at,
        };
      }
      case 'call': {
        const own = parameters(tag);
        const call = tag.expression();
        if (call.kind !== 'invoke') fail(call.at, '"call" needs a call of a macro, with its brackets');
        return { kind: 'call', call, caller: { name: 'caller', parameters: own, body: this.body(statement), at }, at };
      }
      case 'extends':
        if (this.open.some((one) => one !== 'if')) fail(at, `"extends" cannot stand in a "${this.open.at(-1)}"`);
        return { kind: 'extends', file: last(tag), at };
      case 'include': {
        const file = tag.expression();
        return {
          kind: 'include',
          file,
          optional: tag.acceptAll('ignore', 'missing'),
          withContext: context(tag, true),
          at,
        };
      }
      case 'import':
      case 'from': {
        const file = tag.expression();
        tag.expect(keyword === 'import' ? 'as' : 'import');
        const names: NodeOf<'import'>['names'] = keyword === 'import' ? [[undefined, tag.word()]] : importedNames(tag);
        return { kind: 'import', file, names, withContext: context(tag, false), at };
      }
      case 'do':
      case 'print':
        return { kind: keyword, value: last(tag), at };
      case 'break':
      case 'continue':
        if (this.open.findLast((one) => /^(for|macro|call|block)$/.test(one)) !== 'for')
          fail(at, `This "${keyword}" is in no loop`);
        tag.end();
        return { kind: keyword, at };
      default:
        if (keyword === 'end')
          fail(at, `"end" is no statement. Did you mean "end${this.open.at(-1)?.replace('else', 'for') ?? 'if'}"?`);
        if (keyword === 'raw') fail(at, '"raw" stands alone between the brackets of a statement');
        return fail(
          at,
          `"${keyword}" is no statement${suggestion(keyword, KEYWORDS) || `. There are ${KEYWORDS.filter((one) => !one.startsWith('end')).join(', ')}`}`,
        );
    }
  }

  private condition(opener: Statement): Node {
    const branches: NodeOf<'if'>['branches'] = [];
    for (let { keyword, tag, at } = opener; keyword !== 'endif'; ) {
      const test = keyword !== 'else' || tag.accept('if') ? tag.tuple(NO_CHOICE) : undefined;
      const { body, stop } = this.part(opener, tag, test ? ['elif', 'else'] : []);
      branches.push({ test, body, at });
      ({ keyword, tag, at } = stop);
    }
    return { kind: 'if', branches, at: opener.at };
  }

  private loop(opener: Statement): Node {
    const { tag, at } = opener;
    const target = tag.target();
    tag.expect('in');
    const subject = tag.tuple(NO_CHOICE);
    const test = tag.accept('if') ? tag.expression() : undefined;
    const recursive = tag.accept('recursive');
    const { body, stop } = this.part(opener, tag, ['else']);
    const otherwise = stop.keyword === 'else' ? this.part(opener, stop.tag, []).body : [];
    return { kind: 'for', target, subject, test, recursive, body, otherwise, at };
  }

  private assignment(opener: Statement): Node {
    const { tag, at } = opener;
    const target = tag.target();
    const field = typeof target === 'string' && tag.accept('.') ? tag.word() : undefined;
    if (tag.accept('=')) return { kind: 'set', target, field, value: last(tag), at };
    return { kind: 'set', target, field, value: filters(tag, { kind: 'captured', at }), body: this.body(opener), at };
  }

  private block(opener: Statement): Node {
    const { tag, at } = opener;
    const name = tag.word();
    if (this.blocks.has(name)) fail(at, `The block "${name}" is defined twice`);
    const block: Node = {
      kind: 'block',
      name,
      scoped: tag.accept('scoped'),
      required: tag.accept('required'),
      body: [],
      at,
    };
    this.blocks.set(name, block);
    block.body = this.body(opener, name);
    return block;
  }
}

function last(tag: TagParser): Expression {
  const expression = tag.tuple();
  tag.end();
  return expression;
}

function filters(tag: TagParser, subject: Expression): Expression {
  return tag.accept('|') ? filters(tag, tag.filter(subject)) : subject;
}

function parameters(tag: TagParser): Macro['parameters'] {
  return tag.bracketed(() => ({ name: tag.word(), otherwise: tag.accept('=') ? tag.expression() : undefined }));
}

function importedNames(tag: TagParser): [string, string][] {
  const names: [string, string][] = [];
  do {
    if (names.length > 0 && tag.sees('context', 1)) break;
    const name = tag.word();
    names.push([name, tag.accept('as') ? tag.word() : name]);
  } while (tag.accept(','));
  return names;
}

/** The end of an include or import. */
function context(tag: TagParser, usual: boolean): boolean {
  const given = tag.acceptAll('with', 'context') || (!tag.acceptAll('without', 'context') && usual);
  tag.end();
  return given;
}

export function parse(pieces: Piece[]): Tree {
  const parser = new Parser(pieces);
  const { body, stop } = parser.nodes();
  if (stop)
    fail(
      stop.at,
      stop.keyword.startsWith('el') ? `This "${stop.keyword}" has no "if"` : 'There is no open block for this to end',
    );
  return { nodes: body, blocks: parser.blocks };
}
