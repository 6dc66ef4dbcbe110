import { newTag } from '../hub-log.js';
import { PAGE, type Run, textAfter } from './events.js';
import { Feed } from './feed.js';

/** The bytes that the streams of one ResumableStreams may still take. */
export interface Allowance {
  left: number;
}

/** A stream's events in this process's memory. */
export class Transcript extends Feed {
  /** What it has taken of the allowance. */
  bytes = 0;
  private readonly pages: Run[] = [];
  /** What follows the pages. It is joined soon, since a token's own string takes several times its length. */
  private recent: string[] = [];
  private recentLength = 0;
  private expired = false;

  constructor(private readonly allowance: Allowance) {
    super(newTag());
  }

  /** Tells whether there was room. */
  reserve(bytes: number): boolean {
    if (bytes > this.allowance.left) return false;
    this.allowance.left -= bytes;
    this.bytes += bytes;
    return true;
  }

  add(text: string): void {
    this.recent.push(text);
    this.recentLength += text.length;
    const after = this.head++;
    if (this.recentLength >= PAGE / 16) this.seal();
    this.announce({ after, last: this.head, text });
  }

  override finish(ending: NonNullable<Feed['ending']>): void {
    this.seal();
    super.finish(ending);
  }

  private seal(): void {
    if (this.recent.length === 0) return;
    this.pages.push({ after: this.head - this.recent.length, last: this.head, text: this.recent.join('') });
    this.recent = [];
    this.recentLength = 0;
  }

  read(after: number): Run {
    const { pages, recent, head } = this;
    const sealed = head - recent.length;
    if (after >= sealed) return { after, last: head, text: recent.slice(after - sealed).join('') };
    let [low, high] = [0, pages.length - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (pages[middle].last > after) high = middle;
      else low = middle + 1;
    }
    return { after, last: pages[low].last, text: textAfter(this.tag, after, pages[low].text) };
  }

  /** Nobody can find it any more. Those who are reading it may finish, so its bytes count until they have. */
  expire(): void {
    this.expired = true;
    if (this.listeners.size === 0) this.deserted();
  }

  protected deserted(): void {
    if (!this.expired) return;
    this.allowance.left += this.bytes;
    this.bytes = 0;
  }
}
