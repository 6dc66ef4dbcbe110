// Builds one file's tree from its indentation.
import { rawKindOf } from '../raw-text.js';
import type { Source } from '../source.js';
import { brokenChoiceIn, isNear } from '../spelling.js';
import { LineParser } from './line-parser.js';
import type { DietElement, DietLine, DietNode, DietParent } from './nodes.js';

/** The element, if the nested lines are a script's or a style's. */
type Code = string | undefined;

/** A node that later lines may be nested in. */
interface Open {
  node: DietParent;
  /** How its nested lines are read, if not as nodes. */
  block?: 'text' | 'translated' | 'verbatim';
  inScript: Code;
  /** It is one line of a script, whose deeper lines keep all of their indentation. */
  scriptLine?: boolean;
}

// The types under which a script element holds markup.
const MARKUP_TYPE = /template|html/i;

function codeOf({ name, attributes }: DietElement): Code {
  const type = attributes.find((one) => one.name === 'type')?.value[0];
  const isMarkup = type?.kind === 'text' && MARKUP_TYPE.test(type.text);
  return rawKindOf(name) === 'code' && !isMarkup ? name.toLowerCase() : undefined;
}

/** What starts a line of Diet among those of a script, which has "||", "--i" and "-webkit-x" of its own. */
const DIET_IN_CODE = /(?=\|(?!\|)|-(?!-|[a-z]+-[a-z-]+ *:)|\/\/-|(?:include|block) +[\w./-]+ *(?:\n|$))/;
const STATEMENT = /(?=[ ()[\]{}]*- *(?:(?:else +)?(?:if|for|foreach|while) *\(.*\)|else) *(?:\n|$))/;

class FileParser extends LineParser {
  private readonly roots: DietNode[] = [];
  private readonly open: Open[] = [];
  private unit = '';
  private lastIndent = '';

  constructor(
    source: Source,
    translate: ((text: string) => string) | undefined,
    private readonly filters: string[],
  ) {
    super(source, translate);
  }

  parse(): DietNode[] {
    for (; this.offset < this.text.length; this.offset = this.lineEnd + 1) this.line();
    return this.roots;
  }

  private line(): void {
    const written = this.match(/[ \t]*/) as string;
    const blank = this.offset === this.lineEnd;
    // A blank line belongs where the line before it does.
    const indent = blank ? this.lastIndent : written;
    this.lastIndent = indent;
    if (indent !== '' && this.open.length === 0) this.fail('The first line cannot be indented');
    this.unit ||= indent;
    let level = 0;
    while (this.unit !== '' && level < this.open.length && indent.startsWith(this.unit, level * this.unit.length))
      level++;
    const extra = indent.slice(level * this.unit.length);

    const last = this.open.at(-1);
    if (last?.block && level === this.open.length)
      return this.blockLine(last, last.scriptLine ? this.unit + extra : extra);
    if (blank) return;
    const choice = this.open[level - 1]?.inScript ? -1 : brokenChoiceIn(this.text.slice(this.offset, this.lineEnd));
    if (choice >= 0 && this.text[this.offset + choice] === '#' && !/[-/]/.test(this.text[this.offset]))
      this.fail('A value stands between "#{" and "}"', this.offset + choice);
    if (extra.startsWith(this.unit) && extra !== '')
      this.fail('The line is indented more than one level below the line before');
    if (extra !== '')
      this.fail(`The indentation must be a multiple of the file's first, which is ${JSON.stringify(this.unit)}`);
    this.open.length = level;
    const parent = this.open.at(-1);
    this.open.push(this.node(parent?.node.children ?? this.roots, parent?.inScript));
  }

  private blockLine({ node, block, inScript }: Open, indent: string): void {
    if (inScript && block === 'text' && node.kind !== 'filter' && this.match(STATEMENT) !== undefined)
      this.fail(
        'A statement cannot be nested in a line of a script. Put it one level below the element, which takes no "."',
      );
    const { children } = node;
    const lead = (children.length > 0 ? '\n' : '') + indent;
    if (lead !== '') children.push({ kind: 'text', text: lead });
    if (block === 'verbatim') children.push({ kind: 'text', text: this.match(/[^\n]*/) as string });
    else this.textLine(children, block === 'translated');
  }

  private startsDiet(inScript: string): boolean {
    const name = /^:([A-Za-z_][\w-]*)/.exec(this.text.slice(this.offset, this.lineEnd))?.[1];
    // A style has ":root" and its kin.
    if (name) return inScript !== 'style' || this.filters.some((filter) => isNear(name, filter));
    return this.match(DIET_IN_CODE) !== undefined;
  }

  private node(siblings: DietNode[], inScript: Code): Open {
    const { at } = this;
    const add = <T extends DietLine>(node: T, block?: Open['block']): Open & { node: T } => {
      siblings.push(node);
      return { node, block, inScript };
    };
    if (inScript && !this.startsDiet(inScript)) {
      if (this.match(STATEMENT) !== undefined) this.fail('A statement starts with its "-"');
      const opened = add({ kind: 'line', children: [], ofCode: true, at }, 'text');
      this.textLine(opened.node.children, false);
      return { ...opened, scriptLine: true };
    }
    const comment = this.match(/\/\/-?/);
    if (comment) {
      const children: DietNode[] = [{ kind: 'text', text: this.match(/[^\n]*/) as string }];
      return add({ kind: comment === '//' ? 'comment' : 'hidden', children, at }, 'verbatim');
    }
    if (this.match(/-[ \t]*/))
      return add({ kind: 'code', at: this.at, code: this.match(/[^\n]*/) as string, children: [] });
    if (this.text[this.offset] === ':') {
      const chain = this.match(/(?::[A-Za-z_-][\w-]* ?)+/) ?? this.fail("Expected a filter's name", this.offset + 1);
      const opened = add({ kind: 'filter', filters: chain.match(/[\w-]+/g) as string[], children: [], at }, 'text');
      this.textLine(opened.node.children, false);
      return opened;
    }
    if (this.match(/\||(?=<)/) !== undefined) {
      const opened = add({ kind: 'line', children: [], at });
      if (this.offset === at.offset) this.textLine(opened.node.children, false);
      else this.content(opened.node.children, this.match(/&/) !== undefined, false, false);
      return opened;
    }
    if (this.match(/!!!(?= |\n|$) ?/)) {
      const node: DietElement = { kind: 'element', name: 'doctype', attributes: [], children: [], at };
      this.textLine(node.children, false);
      siblings.push(node);
      return { node, inScript };
    }
    return this.tagLine(siblings);
  }

  private tagLine(siblings: DietNode[]): Open {
    const { element, translated, ending } = this.tag();
    siblings.push(element);
    const splices = /^(block|append|prepend|include)$/.test(element.name);
    const inScript = splices ? this.open.at(-1)?.inScript : codeOf(element);
    if (ending === '.') return { node: element, block: translated ? 'translated' : 'text', inScript };
    if (ending === ':' && this.match(/[ \t]*(?=[^ \t\n])/) !== undefined) return this.node(element.children, undefined);
    return { node: element, inScript };
  }
}

export function parseDiet(
  source: Source,
  translate: ((text: string) => string) | undefined,
  filters: string[],
): DietNode[] {
  return new FileParser(source, translate, filters).parse();
}
