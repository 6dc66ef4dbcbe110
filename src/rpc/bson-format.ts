// What the writer and the reader of BSON share. The bson package gives only its classes: its writer cuts a document at
// 17 MiB and skips what it does not know, and its reader rewrites any document that has $ref and $id.

export const Type = {
  Double: 0x01,
  String: 0x02,
  Document: 0x03,
  Array: 0x04,
  Binary: 0x05,
  Undefined: 0x06,
  ObjectId: 0x07,
  Boolean: 0x08,
  Date: 0x09,
  Null: 0x0a,
  RegExp: 0x0b,
  Pointer: 0x0c,
  Code: 0x0d,
  Symbol: 0x0e,
  ScopedCode: 0x0f,
  Int32: 0x10,
  Timestamp: 0x11,
  Int64: 0x12,
  Decimal128: 0x13,
  MaxKey: 0x7f,
  MinKey: 0xff,
} as const;

export const DEPTH_LIMIT = 100;
/** Up to this length, a loop over ASCII costs less than a call to TextEncoder or TextDecoder. */
export const SHORT_TEXT = 24;

/** The names and indexes that lead from a packet to a value. */
export type Trail = (string | number)[];

const SHOWN_STEPS = 12;

/** As in `result.rows[2]["first name"]`. */
export function placeOf(trail: Trail): string {
  const steps = trail.slice(0, SHOWN_STEPS).map((step) => {
    if (typeof step === 'number') return `[${step}]`;
    return /^[a-z_$][\w$]{0,39}$/i.test(step) ? `.${step}` : `[${JSON.stringify(step.slice(0, 40))}]`;
  });
  return `${steps.join('').replace(/^\./, '')}${trail.length > SHOWN_STEPS ? '…' : ''}`;
}
