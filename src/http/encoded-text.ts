/** A body that is text to middleware, and is already UTF-8. Most are sent without anyone asking for the string. */
export class EncodedText extends Uint8Array {
  // Declared, not defined: few ever get one, and a field would slow the making of each.
  declare private decoded: string | undefined;

  get text(): string {
    this.decoded ??= Buffer.from(this.buffer, this.byteOffset, this.length).toString();
    return this.decoded;
  }
}
