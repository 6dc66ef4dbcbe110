// `req.rawBody`, where Cloud Functions and many a body parser's `verify` keep a body that they have read.
import type { NodeRequest } from '../transport/portable/response-wire.js';

const STARTS: Record<string, RegExp> = { gzip: /^1f8b/, 'x-gzip': /^1f8b/, deflate: /^[0-7]8/, zstd: /^28b52ffd/ };
const FRAMING = /^(content-encoding|content-length|transfer-encoding)$/i;

/** body-parser undoes the content coding before `verify` sees the bytes, and leaves the headers. Other hosts do not. */
function isDecoded(req: NodeRequest, body: Buffer): boolean {
  const { 'content-encoding': codings, 'content-length': length } = req.headers;
  if (!codings) return false;
  if (length !== undefined && Number(length) !== body.length) return true;
  const start = STARTS[`${codings}`.toLowerCase().split(',').at(-1)?.trim() ?? ''];
  if (start instanceof RegExp && !start.test(body.toString('hex', 0, 4))) return true;
  // Brotli has no mark, and deflate a weak one. Whoever has parsed a body has decoded it.
  const { body: parsed } = req as { body?: unknown };
  return length === undefined && parsed !== undefined && !Buffer.isBuffer(parsed);
}

export function rawBodyOf(req: NodeRequest): Buffer | undefined {
  const { rawBody } = req as { rawBody?: unknown };
  return Buffer.isBuffer(rawBody) ? rawBody : undefined;
}

/** The names and values, as they describe `body`. */
export function fieldsFor(req: NodeRequest, body: Buffer, fields: string[]): string[] {
  if (!isDecoded(req, body)) return fields;
  return [...fields.filter((_, at) => !FRAMING.test(fields[at - (at % 2)])), 'content-length', `${body.length}`];
}
