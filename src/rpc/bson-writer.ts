// Checks and writes in one pass, so that a getter or a toBSON() cannot give the check one value and the wire another.
import { type Binary, type BSONRegExp, type BSONSymbol, type Code, type DBRef, type Long, serialize } from 'bson';
import { DEPTH_LIMIT, placeOf, type Trail, Type } from './bson-format.js';
import type { ByteWriter } from './byte-writer.js';
import { type Fields, fieldsOf, isPlain, tagOf } from './values.js';

const OLD_BINARY = 2;
/** An item's type, a digit and a zero. */
const SMALLEST_ITEM = 3;

function hasToBson(value: unknown): value is { toBSON(): unknown } {
  return typeof (value as Fields | undefined)?.toBSON === 'function';
}

/** Each method that writes a value returns its type. */
export class BsonWriter {
  private readonly trail: Trail = [];

  constructor(private readonly out: ByteWriter) {}

  open(): number {
    return this.out.skip(4);
  }

  close(start: number): void {
    this.out.byte(0);
    this.out.setInt32(start, this.out.length - start);
  }

  /** `undefined` is left out of a document. It is null where it must keep a place. */
  element(key: string | number, given: unknown, keepsPlace: boolean): number {
    const { out, trail } = this;
    trail.push(key);
    const value = typeof given === 'object' || typeof given === 'function' ? this.standIn(given) : given;
    let type: number = Type.Undefined;
    if (value !== undefined || keepsPlace) {
      const at = out.skip(1);
      // A receiver refuses it: whoever merges the fields into another object would reach that one's prototype.
      if (key === '__proto__') this.refuse('"__proto__" is not allowed as a name');
      if (typeof key === 'number') out.text(`${key}`);
      else this.name(key);
      type = this.value(value);
      out.setByte(at, type);
    }
    trail.pop();
    return type;
  }

  private refuse(reason: string, Kind: new (message: string) => Error = TypeError): never {
    throw new Kind(`${placeOf(this.trail)} cannot be sent: ${reason}`);
  }

  /** Twice, since a wrapper may give a record that has a toBSON() of its own. */
  private standIn(given: unknown): unknown {
    if (!hasToBson(given)) return given;
    const value = given.toBSON();
    return value !== given && hasToBson(value) ? value.toBSON() : value;
  }

  private text(text: string): void {
    if (!this.out.text(text)) this.refuse('it has half of a surrogate pair, which UTF-8 cannot hold');
  }

  private name(name: string): void {
    if (name.includes('\0')) this.refuse('a name cannot hold a NUL character');
    this.text(name);
  }

  private string(text: string, type: number): number {
    const start = this.out.skip(4);
    this.text(text);
    this.out.setInt32(start, this.out.length - start - 4);
    return type;
  }

  private value(value: unknown): number {
    const { out } = this;
    if (value === undefined || value === null) return Type.Null;
    switch (typeof value) {
      case 'string':
        return this.string(value, Type.String);
      case 'number':
        if (!Object.is(value | 0, value)) return this.double(value);
        out.int32(value);
        return Type.Int32;
      case 'boolean':
        out.byte(value ? 1 : 0);
        return Type.Boolean;
      case 'bigint':
        return this.int64(value, Type.Int64);
      case 'object':
        return this.object(value);
      default:
        return this.refuse(`it is a ${typeof value}`);
    }
  }

  private double(value: number): number {
    this.out.double(value);
    return Type.Double;
  }

  private int64(value: bigint, type: number): number {
    if (BigInt.asIntN(64, value) !== value) this.refuse('it does not fit a signed 64-bit integer', RangeError);
    this.out.int64(value);
    return type;
  }

  private object(value: object): number {
    // From double(). It is a number to the receiver, and so no level of nesting.
    const bsonType = Object.hasOwn(value, '_bsontype') ? undefined : (value as Fields)._bsontype;
    if (bsonType === 'Double') return this.double(Number(value));
    if (this.trail.length > DEPTH_LIMIT)
      this.refuse(`it is nested more than ${DEPTH_LIMIT} levels deep, or in a cycle`, RangeError);
    if (Array.isArray(value)) return this.array(value);
    if (isPlain(value)) return this.record(value as Fields);
    if (bsonType !== undefined) return this.bsonValue(value, bsonType);
    const tag = tagOf(value);
    if (value instanceof Uint8Array || tag === 'Uint8Array') return this.binary(value as Uint8Array, 0);
    if (value instanceof Date || tag === 'Date') {
      const time = (value as Date).getTime();
      if (Number.isNaN(time)) this.refuse('it is an invalid Date', RangeError);
      return this.int64(BigInt(time), Type.Date);
    }
    const fields = fieldsOf(value);
    if (typeof fields === 'string') this.refuse(fields);
    const start = this.open();
    for (const [key, field] of fields) this.element(key, field, false);
    this.close(start);
    return Type.Document;
  }

  private array(items: unknown[]): number {
    // A sparse array may be billions long.
    this.out.expect(items.length * SMALLEST_ITEM);
    const start = this.open();
    for (let index = 0; index < items.length; index++) this.element(index, items[index], true);
    this.close(start);
    return Type.Array;
  }

  private record(fields: Fields): number {
    const start = this.open();
    for (const key of Object.keys(fields)) this.element(key, fields[key], false);
    this.close(start);
    return Type.Document;
  }

  private binary(bytes: Uint8Array, subtype: number): number {
    const { out } = this;
    out.int32(subtype === OLD_BINARY ? bytes.length + 4 : bytes.length);
    out.byte(subtype);
    if (subtype === OLD_BINARY) out.int32(bytes.length);
    out.append(bytes);
    return Type.Binary;
  }

  private code({ code, scope }: Code): number {
    if (!scope) return this.string(code, Type.Code);
    const start = this.out.skip(4);
    this.string(code, Type.Code);
    if (this.object(scope) !== Type.Document) this.refuse('its scope is no record');
    this.out.setInt32(start, this.out.length - start);
    return Type.ScopedCode;
  }

  /** An instance of one of the bson package's classes. */
  private bsonValue(value: object, bsonType: unknown): number {
    switch (bsonType) {
      case 'Binary':
        return this.binary((value as Binary).value(), (value as Binary).sub_type);
      case 'Long':
        return this.int64((value as Long).toBigInt(), Type.Int64);
      case 'BSONSymbol':
        return this.string((value as BSONSymbol).value, Type.Symbol);
      case 'BSONRegExp':
        this.name((value as BSONRegExp).pattern);
        this.name((value as BSONRegExp).options);
        return Type.RegExp;
      case 'Code':
        return this.code(value as Code);
      case 'DBRef': {
        const { collection, oid, db, fields } = value as DBRef;
        return this.record({ $ref: collection, $id: oid, $db: db ?? undefined, ...fields });
      }
      default: {
        // The rest have a small, fixed size. Around the value are a length, its type, an empty name and a zero.
        const document = serialize({ '': value });
        this.out.append(document.subarray(6, -1));
        return document[4];
      }
    }
  }
}
