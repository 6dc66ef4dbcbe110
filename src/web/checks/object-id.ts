import type { ObjectId } from 'bson';
import { requireOwn } from '../../engine/home.js';
import { type Check, refusal, textCheck } from './check.js';

const HEX_ID = /^[0-9a-fA-F]{24}$/;

/** 24 hexadecimal digits, as a BSON ObjectId. Pass your driver's class to get instances of that very class. */
export function objectId(): Check<string, ObjectId>;
export function objectId<Id>(type: new (hex: string) => Id): Check<string, Id>;
export function objectId(type?: new (hex: string) => unknown): Check<string, unknown> {
  // Required, not imported: the check stays synchronous, and MongoDB's driver loads this same build.
  const Id = type ?? requireOwn<typeof import('bson')>('bson').ObjectId;
  return textCheck({ pattern: HEX_ID.source }, (text) => {
    const hex = text.trim();
    return HEX_ID.test(hex) ? { value: new Id(hex) } : refusal('must be an ObjectId: 24 hexadecimal digits');
  });
}
