import type { Branch } from '../dialect.js';
import { rawKindOf } from '../raw-text.js';

/** Where in the HTML a value lands. */
export type Place = 'text' | 'quoted' | 'bare' | 'script';

const OPENER = /<(!--|\/?[a-z][^\s/>]*)/gi;
/** For a tag that a value names. */
const UNNAMED = '';

interface State {
  tag: string | undefined;
  /** What ends the quoted value, comment or script that the text is in. */
  closer: string | undefined;
  /** Of an attribute's value that has no quotes, or none yet. A "hole" is one value alone, so far. */
  value: 'none' | 'due' | 'hole' | 'begun';
  /** Such a value in this tag may be empty. A browser then takes the next attribute for it, whose quotes hold nothing. */
  mayShift: boolean;
  /** The "<" or "</" that the text so far ends with. */
  opener: string;
}

/**
 * Follows a template's literal text in source order. A wrong guess is safe in text and in quotes, which escape alike,
 * and elsewhere only escapes more.
 */
export class HtmlContext {
  private state: State = { tag: undefined, closer: undefined, value: 'none', mayShift: false, opener: '' };
  /** Where each open statement began, if not in text. */
  private readonly starts: (State | undefined)[] = [];
  /** The verbatim elements that are open. */
  private readonly verbatim: string[] = [];
  private fresh = false;

  /** The raw-text element that the text is in, in lower case. */
  get element(): string | undefined {
    const isCode = this.place === 'script' && !this.verbatim.includes('textarea');
    return isCode ? this.state.closer?.slice(2) : this.verbatim.at(-1);
  }

  /** The last literal text ended with the start tag of a verbatim element. */
  get startsVerbatim(): boolean {
    return this.fresh;
  }

  get place(): Place {
    const { tag, closer, mayShift, opener } = this.state;
    if (tag !== undefined) return closer === undefined || mayShift ? 'bare' : 'quoted';
    return opener ? 'bare' : closer?.startsWith('</') ? 'script' : 'text';
  }

  /** A value here would start an attribute's value that has no quotes. */
  get startsBareValue(): boolean {
    return this.state.value === 'due';
  }

  passValue(): void {
    const { state } = this;
    if (state.opener) [state.tag, state.opener] = [UNNAMED, ''];
    this.passCode();
    if (state.value === 'due') state.value = 'hole';
  }

  /** An empty value gets its quotes only where literal text follows it directly. */
  passCode(): void {
    this.state.mayShift ||= this.state.value === 'hole';
  }

  /** A branch starts where its statement did, though the one before it has ended the tag or the script. */
  passBranch(branch: Branch): void {
    this.passCode();
    if (branch === 'end') {
      const start = this.starts.pop();
      // A quote that only this branch opened may not be there.
      if (start?.tag !== undefined && start.closer !== this.state.closer && this.place === 'quoted')
        this.state.mayShift = true;
      return;
    }
    if (branch === 'next') {
      this.state = { ...(this.starts.at(-1) ?? this.state) };
    } else {
      this.state.mayShift ||= this.startsBareValue;
      this.starts.push(this.place === 'text' ? undefined : { ...this.state });
    }
  }

  pass(text: string): void {
    const { state } = this;
    const lower = state.opener + text.toLowerCase();
    state.opener = '';
    // Markup in a textarea is followed too, which only escapes more. But nothing in it outlasts the end tag.
    for (const part of lower.split(/(?=<\/textarea)/)) {
      if (part.startsWith('</textarea') && this.verbatim.includes('textarea')) this.leaveTag();
      this.passLowerCase(part);
    }
  }

  private passLowerCase(lower: string): void {
    const { state } = this;
    for (let at = 0; at < lower.length; ) {
      this.fresh = false;
      if (state.closer !== undefined) {
        const end = lower.indexOf(state.closer, at);
        if (end < 0) return;
        at = end + state.closer.length;
        state.closer = undefined;
      } else if (state.tag === UNNAMED && lower[at] === '<') {
        // So that was a less-than sign.
        this.leaveTag();
      } else if (state.tag !== undefined) {
        this.passInTag(lower[at++]);
      } else {
        OPENER.lastIndex = at;
        const name = OPENER.exec(lower)?.[1];
        if (name === undefined) {
          state.opener = lower.endsWith('<') ? '<' : lower.endsWith('</') ? '</' : '';
          return;
        }
        // A comment's first dashes may be its last: "<!-->".
        at = OPENER.lastIndex - (name === '!--' ? 2 : 0);
        if (name === '!--') state.closer = '-->';
        else state.tag = name;
      }
    }
  }

  private leaveTag(): void {
    const { state } = this;
    state.tag = state.closer = undefined;
    state.value = 'none';
    state.mayShift = false;
  }

  private passInTag(character: string): void {
    const { state } = this;
    if (character === '>') {
      const tag = state.tag as string;
      const kind = rawKindOf(tag);
      const ended = tag[0] === '/' ? this.verbatim.indexOf(tag.slice(1)) : -1;
      this.leaveTag();
      if (kind === 'code') state.closer = `</${tag}`;
      else if (kind && this.verbatim.at(-1) !== tag) this.verbatim.push(tag);
      else if (ended >= 0) this.verbatim.length = ended;
      this.fresh = kind === 'verbatim';
    } else if (character.trim() === '') {
      if (state.value !== 'due') state.value = 'none';
    } else if (state.value === 'due') {
      const isQuote = character === '"' || character === "'";
      if (isQuote) state.closer = character;
      state.value = isQuote ? 'none' : 'begun';
    } else if (state.value === 'hole') {
      state.value = 'begun';
    } else if (state.value === 'none' && character === '=') {
      state.value = 'due';
    }
  }
}
