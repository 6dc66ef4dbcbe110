import type { ObjectId } from 'bson';
import { z } from 'zod';

export const User = z.object({
  id: z.string(),
  username: z.string(),
  email: z.string(),
  fullname: z.string(),
  age: z.number().nullable(),
  location: z.string().nullable(),
  gender: z.string().nullable(),
});
export type User = z.infer<typeof User>;

export interface Store {
  /** Oldest first. */
  list(): Promise<User[]>;
  /** Gives nothing if the name is taken, in any letter case. */
  add(user: Omit<User, 'id'>): Promise<User | undefined>;
  /** Whether there was such a user. */
  remove(id: ObjectId): Promise<boolean>;
  close(): unknown;
}
