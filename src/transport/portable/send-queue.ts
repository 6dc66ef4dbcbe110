/** A smaller buffer is a part of a slab of Node's pool, all of which it keeps alive. */
const SMALL = 4 * 1024;
const BLOCK = 2 * SMALL;
/** Up to here, copying pieces together costs less than a write of their own. */
const GATHER = 64 * 1024;

/** Counts the memory that a server's connections hold. A large broadcast counts once, however many wait for it. */
export class Holdings {
  bytes = 0;
  private readonly holders = new Map<Buffer, number>();

  retain(part: Buffer): void {
    const others = part.length < SMALL ? 0 : (this.holders.get(part) ?? 0);
    if (part.length >= SMALL) this.holders.set(part, others + 1);
    if (others === 0) this.bytes += part.length;
  }

  release(part: Buffer): void {
    const others = part.length < SMALL ? 0 : (this.holders.get(part) as number) - 1;
    if (others > 0) return void this.holders.set(part, others);
    if (part.length >= SMALL) this.holders.delete(part);
    this.bytes -= part.length;
  }
}

/** What one client has not taken yet. */
export class SendQueue {
  size = 0;
  private parts: Buffer[] = [];
  /** Behind the parts: small pieces that have to wait, copied together. */
  private block: Buffer | undefined = undefined;
  private filled = 0;

  constructor(private readonly holdings: Holdings) {}

  push(bytes: Buffer, waits: boolean): void {
    const copies = waits && bytes.length < SMALL;
    if (!copies || this.filled + bytes.length > BLOCK) this.seal();
    this.size += bytes.length;
    if (!copies) return this.add(bytes);
    this.block ??= Buffer.allocUnsafeSlow(BLOCK);
    this.filled += bytes.copy(this.block, this.filled);
    this.holdings.bytes += bytes.length;
  }

  /** The next write. It stays here until shift(). */
  front(): Buffer {
    if (this.parts.length === 0) this.seal();
    const { parts, holdings } = this;
    let count = 1;
    for (let size = parts[0].length; count < parts.length && size + parts[count].length <= GATHER; count++) {
      size += parts[count].length;
    }
    if (count === 1) return parts[0];
    const gathered = Buffer.concat(parts.slice(0, count));
    for (const part of parts.splice(0, count, gathered)) holdings.release(part);
    holdings.retain(gathered);
    return gathered;
  }

  shift(): void {
    const part = this.parts.shift() as Buffer;
    this.size -= part.length;
    this.holdings.release(part);
  }

  clear(): void {
    this.seal();
    for (const part of this.parts) this.holdings.release(part);
    this.parts = [];
    this.size = 0;
  }

  private add(part: Buffer): void {
    this.parts.push(part);
    this.holdings.retain(part);
  }

  private seal(): void {
    if (this.block === undefined) return;
    this.holdings.bytes -= this.filled;
    this.add(this.block.subarray(0, this.filled));
    this.block = undefined;
    this.filled = 0;
  }
}
