// Reads the parts of a form in order, and decodes their text. form() and parts() both use it, so they cannot differ.
import { isUtf8 } from 'node:buffer';
import { decodeAs, decodeDocument, markedCharset } from './charset.js';
import type { PartHead, SentName } from './part-head.js';

/** Browsers fill a hidden field of this name with the charset that they used (RFC 7578 §4.6). */
export const CHARSET_FIELD = '_charset_';
const LABEL_LIMIT = 100;
/** How far on a name looks for that field. Unlike a field's text, a name is read whether or not the handler asks. */
const NAME_REACH = 1024 * 1024;

type Item = PartHead | Buffer;

function sizeOf(item: Item): number {
  return Buffer.isBuffer(item) ? item.length : item.size;
}

// ISO-2022-JP is all ASCII, and shows only in its escapes.
function looksLikeUtf8(bytes: Buffer): boolean {
  return isUtf8(bytes) && !bytes.includes('\x1b$');
}

export class PartReader {
  /** What was read ahead in search of the charset field, from `next` on. */
  private ahead: (Item | undefined)[] = [];
  private next = 0;
  private fetched = 0;
  private taken = 0;
  private ended = false;
  private failure: { error: unknown } | undefined;
  /** The first charset field. `at` is where its head ends, counted as `fetched` and `taken` are. */
  private field: { at: number; label: string; whole: boolean } | undefined;

  constructor(
    private readonly items: AsyncIterator<Item, void>,
    private readonly declared: string | undefined,
  ) {}

  /** Adds an item to those ahead, unless the body has ended. */
  private async fetch(): Promise<void> {
    // A generator that has thrown says that it is done, which would pass a broken body off as whole.
    if (this.failure) throw this.failure.error;
    const { value: item } = await this.items.next().catch((error) => {
      this.failure = { error };
      throw error;
    });
    const { field } = this;
    if (field && !field.whole) {
      if (Buffer.isBuffer(item)) field.label += item.toString('latin1', 0, LABEL_LIMIT - field.label.length);
      else field.whole = true;
    }
    if (!item) {
      this.ended = true;
      return;
    }
    this.fetched += sizeOf(item);
    this.ahead.push(item);
    if (!field && !Buffer.isBuffer(item) && item.filename === undefined && `${item.name}` === CHARSET_FIELD) {
      this.field = { at: this.fetched, label: '', whole: false };
    }
  }

  private take(): void {
    this.taken += sizeOf(this.ahead[this.next] as Item);
    this.ahead[this.next++] = undefined;
    if (this.next === this.ahead.length) [this.ahead, this.next] = [[], 0];
  }

  /** The current part's next bytes, or undefined at its end. */
  async nextChunk(): Promise<Buffer | undefined> {
    if (this.ahead.length === 0 && !this.ended) await this.fetch();
    const item = this.ahead[this.next];
    if (!Buffer.isBuffer(item)) return undefined;
    this.take();
    return item;
  }

  /** Skips what is left of the current part. */
  async nextHead(): Promise<PartHead | undefined> {
    while (await this.nextChunk());
    const head = this.ahead[this.next] as PartHead | undefined;
    if (head) this.take();
    return head;
  }

  /** The charset field covers all that follows it. Before it, only what cannot be UTF-8 waits for it to arrive. */
  private async charsetOf(bytes: Buffer, reach: number): Promise<string | undefined> {
    if (this.declared) return this.declared;
    const passed = this.field?.whole && this.field.at < this.taken;
    if (!passed && looksLikeUtf8(bytes)) return undefined;
    const limit = this.taken + reach;
    while (!this.ended && (this.field ? !this.field.whole : this.fetched < limit)) await this.fetch();
    return (this.field && this.field.at <= limit && this.field.label.trim()) || undefined;
  }

  async name(sent: SentName): Promise<string> {
    if (typeof sent === 'string') return sent;
    const named = await this.charsetOf(sent, NAME_REACH);
    // Headers are never in UTF-16 or UTF-32, whatever the fields are in.
    const charset = named && !/^utf-?(16|32)/i.test(named) ? named : isUtf8(sent) ? 'utf-8' : 'windows-1252';
    // The three escapes that browsers write (HTML §4.10.22.8).
    return decodeAs(sent, charset, 'A name in the form').replace(/%(22|0D|0A)/g, decodeURIComponent);
  }

  /** Without the folders that some clients send, which must never reach a path on the server (RFC 7578 §4.2). */
  async filename(sent: SentName): Promise<string> {
    const path = await this.name(sent);
    const name = path.slice(Math.max(path.lastIndexOf('/'), path.lastIndexOf('\\')) + 1);
    return name === '.' || name === '..' ? '' : name;
  }

  async text(head: PartHead, name: string, bytes: Buffer): Promise<string> {
    const own = markedCharset(bytes) ?? head.charset;
    // The charset field tells how a page wrote its fields, and nothing of a file that was chosen on it.
    const ofForm = own === undefined && head.filename === undefined && name !== CHARSET_FIELD;
    const charset = ofForm ? await this.charsetOf(bytes, Number.POSITIVE_INFINITY) : (own ?? this.declared);
    return decodeDocument(bytes, charset, `The field "${name}"`);
  }
}
