import { rawKindOf } from '../raw-text.js';

/** Where in the HTML a value lands. */
export type Place = 'text' | 'quoted' | 'bare' | 'script';

const OPENER = /<(!--|\/?[a-z][^\s/>]*)/gi;

/**
 * Follows a template's literal text in source order, whatever branches it has. A wrong guess is safe in text and in
 * quotes, which escape alike, and elsewhere only escapes more.
 */
export class HtmlContext {
  private tag: string | undefined;
  /** What ends the quoted value, comment or script that the text is in. */
  private closer: string | undefined;
  private afterEquals = false;
  /** The verbatim elements that are open. */
  private readonly verbatim: string[] = [];
  private fresh = false;

  /** The raw-text element that the text is in, in lower case. */
  get element(): string | undefined {
    const isCode = this.place === 'script' && !this.verbatim.includes('textarea');
    return isCode ? this.closer?.slice(2) : this.verbatim.at(-1);
  }

  /** The last literal text ended with the start tag of a verbatim element. */
  get startsVerbatim(): boolean {
    return this.fresh;
  }

  get place(): Place {
    if (this.tag !== undefined) return this.closer === undefined ? 'bare' : 'quoted';
    return this.closer?.startsWith('</') ? 'script' : 'text';
  }

  /** A value here would start an attribute's value that has no quotes. */
  get startsBareValue(): boolean {
    return this.place === 'bare' && this.afterEquals;
  }

  passValue(): void {
    this.afterEquals = false;
  }

  pass(text: string): void {
    // Markup in a textarea is followed too, which only escapes more. But nothing in it outlasts the end tag.
    for (const part of text.toLowerCase().split(/(?=<\/textarea)/)) {
      if (part.startsWith('</textarea') && this.verbatim.includes('textarea')) this.tag = this.closer = undefined;
      this.passLowerCase(part);
    }
  }

  private passLowerCase(lower: string): void {
    for (let at = 0; at < lower.length; ) {
      this.fresh = false;
      if (this.closer !== undefined) {
        const end = lower.indexOf(this.closer, at);
        if (end < 0) return;
        at = end + this.closer.length;
        this.closer = undefined;
      } else if (this.tag !== undefined) {
        this.passInTag(lower[at++]);
      } else {
        OPENER.lastIndex = at;
        const name = OPENER.exec(lower)?.[1];
        if (name === undefined) return;
        at = OPENER.lastIndex;
        if (name === '!--') this.closer = '-->';
        else this.tag = name;
      }
    }
  }

  private passInTag(character: string): void {
    if (character === '>') {
      const tag = this.tag as string;
      const kind = rawKindOf(tag);
      const ended = tag[0] === '/' ? this.verbatim.indexOf(tag.slice(1)) : -1;
      if (kind === 'code') this.closer = `</${tag}`;
      else if (kind && this.verbatim.at(-1) !== tag) this.verbatim.push(tag);
      else if (ended >= 0) this.verbatim.length = ended;
      this.fresh = kind === 'verbatim';
      this.tag = undefined;
    } else if (this.afterEquals && (character === '"' || character === "'")) {
      this.closer = character;
    }
    if (character.trim() !== '') this.afterEquals = character === '=';
  }
}
