import { checkStatus, REASONS } from './status.js';

export interface HttpErrorOptions {
  /** More members for the problem document. */
  details?: Record<string, unknown>;
  headers?: Record<string, string>;
  /** Logged with a 5xx status, and never sent. */
  cause?: unknown;
}

/** An answer that is thrown. Its message is meant for the client. */
export class HttpError extends Error {
  override name = 'HttpError';
  readonly status: number;
  readonly details: Record<string, unknown> | undefined;
  readonly headers: Record<string, string> | undefined;

  constructor(status: number, message?: string, options: HttpErrorOptions = {}) {
    super(message ?? REASONS[status], 'cause' in options ? { cause: options.cause } : undefined);
    this.status = checkStatus(status, 300);
    this.details = options.details;
    this.headers = options.headers;
  }
}

export function tooLarge(limit: number): HttpError {
  return new HttpError(413, `The body is larger than the limit of ${limit} bytes`);
}

/** A returned error is a thrown one. As a value it would be a success, or would let a request past its guard. */
export function throwIfError(result: unknown): void {
  if (typeof result !== 'object' || result === null) return;
  // The second test knows the errors of another realm, such as a test runner's. It is slow, so plain values skip it.
  if (result instanceof Error) throw result;
  if (!(result instanceof Object) && Object.prototype.toString.call(result) === '[object Error]') throw result;
}
