import { HTML_STREAM } from '../../http/html.js';
import type { Feed } from './feed.js';

type Step = IteratorResult<string, undefined>;
type Resume = () => IteratorResult<void>;

const END: Step = { done: true, value: undefined };

/**
 * Runs a streaming render as far as its reader asks. It is no async generator, whose return() would wait for the data
 * that it is waiting for, and only then close it.
 */
export class PageStream implements AsyncIterableIterator<string> {
  readonly [HTML_STREAM] = true;
  /** Gives the way to go on, once the awaited data has come or failed. */
  private resumption: Promise<Resume> | undefined;
  private closing: Promise<unknown> | undefined;
  private last: Promise<unknown> = Promise.resolve();
  /** Ends the present wait. */
  private wake = (): void => {};

  constructor(
    private readonly render: Generator<void, void, unknown>,
    private readonly feed: Feed,
  ) {}

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<Step> {
    const step = this.last.then(() => this.advance());
    this.last = step.catch(() => this.close());
    return step;
  }

  async return(): Promise<Step> {
    const closing = this.close();
    this.wake();
    // Ends the loops that it is in, and so their iterators.
    this.render.return();
    await closing;
    return END;
  }

  private close(): Promise<unknown> {
    this.closing ??= this.feed.close();
    return this.closing;
  }

  private async advance(): Promise<Step> {
    const { feed, render } = this;
    let text = '';
    // What arrives within one turn of the event loop leaves as one chunk.
    let turn: NodeJS.Immediate | undefined;
    try {
      while (!this.closing) {
        const resume = this.resumption ? await this.arrival(this.resumption) : () => render.next();
        if (!resume || this.closing) break;
        const { done } = resume();
        const { waiting } = feed;
        feed.waiting = undefined;
        this.resumption = waiting?.then<Resume, Resume>(
          (value) => () => render.next(value),
          (error) => () => render.throw(error),
        );
        text += feed.take();
        if (done) void this.close();
        else if (feed.isFull(text)) break;
        else if (text !== '') turn ??= setImmediate(() => this.wake());
      }
    } finally {
      clearImmediate(turn);
    }
    if (text !== '') return { done: false, value: text };
    await this.closing;
    return END;
  }

  /** Undefined if wake() comes first. */
  private arrival(resumption: Promise<Resume>): Promise<Resume | undefined> {
    return new Promise((resolve) => {
      this.wake = () => resolve(undefined);
      void resumption.then(resolve);
    });
  }
}
