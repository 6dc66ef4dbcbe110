import { HttpError } from '../../http/errors.js';

/** The convention of http-errors, which Express follows. */
interface StatusError {
  status?: unknown;
  statusCode?: unknown;
  expose?: unknown;
  message?: string;
  code?: unknown;
  headers?: Record<string, string>;
}

function isErrorStatus(status: unknown): status is number {
  return Number.isInteger(status) && (status as number) >= 400 && (status as number) < 600;
}

/** What `next(error)` means here. `statusCode` is the one that the middleware has set on `res`. */
export function errorOf(error: unknown, statusCode: number): unknown {
  if (error instanceof HttpError) return error;
  const given = Object(error) as StatusError;
  const own = [given.status, given.statusCode].find(isErrorStatus);
  const status = own ?? (isErrorStatus(statusCode) ? statusCode : 500);
  if (status === 500 && own === undefined) return error;
  // Only a message that says so is meant for the client.
  const message = given.expose === true ? given.message : undefined;
  // An HTTP client's error has a status too, and the headers of another server.
  const headers = own !== undefined && given.expose !== undefined ? given.headers : undefined;
  return new HttpError(status, message, { headers, cause: error });
}

/** How streams and parsers report that their request was closed under them. */
export function followsFromClose(error: unknown): boolean {
  const { code, message } = Object(error) as StatusError;
  return (
    /^(ERR_STREAM_(PREMATURE_CLOSE|DESTROYED|UNABLE_TO_PIPE)|ECONNABORTED|ABORT_ERR)$/.test(`${code}`) ||
    /^(request )?(aborted|closed)$/i.test(`${message}`)
  );
}
