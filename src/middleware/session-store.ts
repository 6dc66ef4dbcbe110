/**
 * Where sessions live. Ids are 43 characters of base64url, records are opaque text, and `ttl` is a whole number of
 * milliseconds from now, at least 1. An expired record counts as absent. A method that throws fails the request.
 */
export interface SessionStore {
  /** Gives the record, if there is one, and makes it expire in `ttl`. This renewal is the idle timeout. */
  get(id: string, ttl: number): string | null | undefined | Promise<string | null | undefined>;
  /** Stores a record under a new id. */
  create(id: string, record: string, ttl: number): void | Promise<void>;
  /**
   * Replaces a record only if it still exists, in one atomic step, and tells whether it did. Otherwise a slow request
   * could bring back a session that another has logged out.
   */
  update(id: string, record: string, ttl: number): boolean | Promise<boolean>;
  /** An absent id is not an error. */
  delete(id: string): void | Promise<void>;
  /**
   * In one atomic step, if the record exists: deletes it, notes for `ttl` that `next` succeeds it, and gives it.
   * Optional, together with `successor`. docs/sessions.md says which races need the two.
   */
  retire?(id: string, next: string, ttl: number): string | null | undefined | Promise<string | null | undefined>;
  /** The id that `retire` noted. `delete` leaves that note. */
  successor?(id: string): string | null | undefined | Promise<string | null | undefined>;
}
