import { Binary, BSONRegExp, Code, Decimal128, MaxKey, MinKey, ObjectId, Timestamp } from 'bson';
import { DEPTH_LIMIT, placeOf, SHORT_TEXT, type Trail, Type } from './bson-format.js';
import type { Fields } from './values.js';

/** A value that is well framed, so that the rest of its packet can be trusted. Any other error is broken framing. */
export class UnreadableValue extends TypeError {}

/** Where an element's name and value lie. The name ends at the zero before `start`. */
export interface Element {
  type: number;
  nameStart: number;
  start: number;
  end: number;
}

const FIXED_SIZES: Record<number, number | undefined> = {
  [Type.Undefined]: 0,
  [Type.Null]: 0,
  [Type.MinKey]: 0,
  [Type.MaxKey]: 0,
  [Type.Boolean]: 1,
  [Type.Int32]: 4,
  [Type.Double]: 8,
  [Type.Date]: 8,
  [Type.Timestamp]: 8,
  [Type.Int64]: 8,
  [Type.ObjectId]: 12,
  [Type.Decimal128]: 16,
};
const EIGHT_BYTES = new DataView(new ArrayBuffer(8));
// Without ignoreBOM, a text would lose a leading U+FEFF.
const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

function check(holds: boolean, problem: string): void {
  if (!holds) throw new Error(problem);
}

export class BsonReader {
  private readonly trail: Trail = [];

  constructor(private readonly bytes: Uint8Array) {}

  /** Visits the elements of the document that fills the range, without reading their values. */
  each(start: number, end: number, visit: (element: Element) => void): void {
    const last = end - 1;
    check(end - start >= 5 && this.int32(start) === end - start, 'a document has the wrong length');
    check(this.bytes[last] === 0, 'a document has no end');
    for (let at = start + 4; at < last; ) {
      const type = this.bytes[at];
      const valueStart = this.afterZero(at + 1);
      const element = { type, nameStart: at + 1, start: valueStart, end: this.endOf(type, valueStart) };
      check(element.end <= last, 'a value runs past its document');
      visit(element);
      at = element.end;
    }
  }

  /** The name if it is short and in ASCII, and else "". */
  shortName({ nameStart, start }: Element): string {
    return this.ascii(nameStart, start - 1) ?? '';
  }

  read(key: string | number, element: Element): unknown {
    this.trail.push(key);
    // Whoever merges the fields into another object would reach its prototype.
    if (key === '__proto__') this.refuse('"__proto__" is not allowed as a name');
    const value = this.value(element);
    this.trail.pop();
    return value;
  }

  private refuse(reason: string): never {
    throw new UnreadableValue(`${placeOf(this.trail)} cannot be received: ${reason}`);
  }

  private int32(at: number): number {
    const { bytes } = this;
    return bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
  }

  /** Through one small buffer, since a view of each packet would cost more. */
  private eightBytes(at: number): DataView {
    EIGHT_BYTES.setInt32(0, this.int32(at), true);
    EIGHT_BYTES.setInt32(4, this.int32(at + 4), true);
    return EIGHT_BYTES;
  }

  private afterZero(start: number): number {
    let at = start;
    while (at < this.bytes.length && this.bytes[at] !== 0) at++;
    return at + 1;
  }

  private length(at: number, least: number): number {
    const length = this.int32(at);
    check(length >= least, 'a value has the wrong length');
    return length;
  }

  private endOf(type: number, start: number): number {
    switch (type) {
      case Type.String:
      case Type.Symbol:
      case Type.Code:
        return start + 4 + this.length(start, 1);
      case Type.Document:
      case Type.Array:
      case Type.ScopedCode:
        return start + this.length(start, 5);
      case Type.Binary:
        return start + 5 + this.length(start, 0);
      case Type.RegExp:
        return this.afterZero(this.afterZero(start));
      case Type.Pointer:
        return this.endOf(Type.String, start) + 12;
      default: {
        const size = FIXED_SIZES[type];
        if (size === undefined) throw new Error(`BSON has no type ${type}`);
        return start + size;
      }
    }
  }

  private ascii(start: number, end: number): string | undefined {
    if (end - start > SHORT_TEXT) return undefined;
    let text = '';
    for (let at = start; at < end; at++) {
      if (this.bytes[at] > 127) return undefined;
      text += String.fromCharCode(this.bytes[at]);
    }
    return text;
  }

  private text(start: number, end: number): string {
    try {
      return this.ascii(start, end) ?? decoder.decode(this.bytes.subarray(start, end));
    } catch {
      return this.refuse('it has text that is not UTF-8');
    }
  }

  private string(start: number, end: number): string {
    check(this.bytes[end - 1] === 0, 'a string has no end');
    return this.text(start + 4, end - 1);
  }

  /** A Buffer's slice() would share the packet's memory. */
  private copy(start: number, end: number): Uint8Array {
    return new Uint8Array(this.bytes.subarray(start, end));
  }

  private nested(start: number, end: number, visit: (element: Element) => void): void {
    if (this.trail.length > DEPTH_LIMIT) this.refuse(`it is nested more than ${DEPTH_LIMIT} levels deep`);
    this.each(start, end, visit);
  }

  private record(start: number, end: number): Fields {
    const fields: Fields = {};
    this.nested(start, end, (element) => {
      const key = this.text(element.nameStart, element.start - 1);
      fields[key] = this.read(key, element);
    });
    return fields;
  }

  private value(element: Element): unknown {
    const { type, start, end } = element;
    switch (type) {
      case Type.Int32:
        return this.int32(start);
      case Type.Double:
        return this.eightBytes(start).getFloat64(0, true);
      case Type.Int64:
        return this.eightBytes(start).getBigInt64(0, true);
      case Type.String:
      case Type.Symbol:
        return this.string(start, end);
      case Type.Boolean:
        check(this.bytes[start] <= 1, 'a boolean is neither 0 nor 1');
        return this.bytes[start] === 1;
      case Type.Null:
        return null;
      case Type.Undefined:
        return undefined;
      case Type.Document:
        return this.record(start, end);
      case Type.Array: {
        const items: unknown[] = [];
        this.nested(start, end, (item) => items.push(this.read(items.length, item)));
        return items;
      }
      case Type.Date: {
        const date = new Date(Number(this.eightBytes(start).getBigInt64(0, true)));
        return Number.isNaN(date.getTime()) ? this.refuse('its time is outside the range of a Date') : date;
      }
      case Type.Binary:
        return this.binary(this.bytes[start + 4], start + 5, end);
      default:
        return this.bsonValue(element);
    }
  }

  private binary(subtype: number, start: number, end: number): Uint8Array | Binary {
    if (subtype === Binary.SUBTYPE_DEFAULT) return this.copy(start, end);
    const isOld = subtype === Binary.SUBTYPE_BYTE_ARRAY;
    if (isOld) check(this.length(start, 0) === end - start - 4, 'binary data has the wrong length');
    const binary = new Binary(this.copy(isOld ? start + 4 : start, end), subtype);
    return subtype === Binary.SUBTYPE_UUID && end - start === 16 ? binary.toUUID() : binary;
  }

  /** The types that JavaScript lacks. */
  private bsonValue({ type, start, end }: Element): unknown {
    switch (type) {
      case Type.ObjectId:
        return new ObjectId(this.copy(start, end));
      case Type.Decimal128:
        // Through Binary, which gives a Buffer where there is one, as a parsed Decimal128 holds.
        return new Decimal128(new Binary(this.copy(start, end)).buffer);
      case Type.Timestamp:
        return new Timestamp({ i: this.int32(start) >>> 0, t: this.int32(start + 4) >>> 0 });
      case Type.Pointer:
        return { $ref: this.string(start, end - 12), $id: new ObjectId(this.copy(end - 12, end)) };
      case Type.Code:
        return new Code(this.string(start, end));
      case Type.ScopedCode: {
        const scopeStart = this.endOf(Type.String, start + 4);
        const scope = this.record(scopeStart, end);
        return new Code(this.string(start + 4, scopeStart), scope);
      }
      case Type.RegExp: {
        const middle = this.afterZero(start);
        const options = this.text(middle, end - 1);
        if (!/^[ilmsux]{0,6}$/.test(options)) this.refuse('its pattern has an option that BSON lacks');
        // A pattern from the peer is not compiled.
        return new BSONRegExp(this.text(start, middle - 1), options);
      }
      default:
        return type === Type.MinKey ? new MinKey() : new MaxKey();
    }
  }
}
