import { FileBody } from '../http/body-source.js';
import { HttpError } from '../http/errors.js';
import { field, linesOf, type PreparedFields } from '../http/field.js';
import type { Incoming } from '../http/incoming.js';
import { type Outgoing, Type } from '../http/outgoing.js';
import { markNotModified } from '../http/representation.js';
import { SharedFile } from '../http/shared-file.js';
import { failedPrecondition, requestedRange } from './conditions.js';
import type { OpenFile } from './open-file.js';

export interface FileResponse extends OpenFile {
  headers: PreparedFields;
}

/** What a 304 repeats (RFC 9110 §15.4.5). */
const KEPT_IN_304 = /^(etag|last-modified|cache-control|vary)$/;

export function describeFile(file: OpenFile, headers: Record<string, string | undefined>): FileResponse {
  const all = {
    ...headers,
    ETag: file.etag,
    'Last-Modified': new Date(file.modified).toUTCString(),
    'Accept-Ranges': 'bytes',
  };
  const fields = Object.entries(all).flatMap(([name, value]) => (value ? field(name, value, true) : []));
  return { ...file, headers: { fields, lines: Buffer.from(linesOf(fields), 'latin1') } };
}

// One search of the head, which most requests fail, in place of five.
function isConditional(req: Incoming): boolean {
  const head = req.source.slice(req.targetEnd, req.headEnd);
  return head.includes('\nif-') || head.includes('\nrange:');
}

/** Records the file, or what the request's conditions and range make of it. */
export function respondWithFile(req: Incoming, res: Outgoing, file: FileResponse): void {
  const { content } = file;
  // A page that is sent with an error status is no representation for conditions to test.
  const conditional = (res.code === 200 || res.responded) && res.code < 400 && isConditional(req);
  const validators = conditional
    ? { etag: res.responded ? file.etag : (res.header('etag') ?? file.etag), modified: file.modified }
    : file;
  const failed = conditional ? failedPrecondition(req, validators) : undefined;
  const range = conditional && !failed ? requestedRange(req, validators, file.size) : undefined;

  if (failed || range === 'unsatisfiable') {
    if (failed === 412) throw new HttpError(412);
    if (!failed) throw new HttpError(416, undefined, { headers: { 'Content-Range': `bytes */${file.size}` } });
    const own = (name: string): string | undefined =>
      res.fields?.find((one) => one.name.lower === name && !one.ofBody)?.value ??
      file.headers.fields.find((one) => one.name.lower === name)?.value;
    const representation = { type: own('content-type'), size: file.size, coding: own('content-encoding') };
    res.record(Type.None, undefined, 304);
    markNotModified(res, representation);
    for (const one of file.headers.fields) if (KEPT_IN_304.test(one.name.lower)) res.offer(one);
    return;
  }

  const start = range ? range.start : 0;
  const size = range ? range.size : file.size;
  if (content instanceof SharedFile) res.record(Type.None, new FileBody(content, start, size), range && 206);
  else res.record(Type.None, range ? content.subarray(start, start + size) : content, range && 206);
  res.offerPrepared(file.headers);
  if (range) res.offer(field('Content-Range', `bytes ${start}-${start + size - 1}/${file.size}`, true));
}
