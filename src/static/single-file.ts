import { basename, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { checkNames } from '../engine/settings.js';
import { warnOnce } from '../engine/warn-once.js';
import type { Incoming } from '../http/incoming.js';
import { lazily } from '../http/lazy.js';
import type { Outgoing } from '../http/outgoing.js';
import { SharedFile } from '../http/shared-file.js';
import { findUnder } from './confine.js';
import { describeFile, respondWithFile } from './file-response.js';
import { openFile, typeOf } from './open-file.js';

const contentDisposition = lazily<typeof import('content-disposition')>('content-disposition');

export interface FileOptions {
  /** Confines the path, which may then come from a client: nothing outside this folder is served, nor a dotfile. */
  root?: string | URL;
  /** By default it follows from the file's extension. */
  type?: string;
  /** Has the browser save the file, under its own name or this one. */
  download?: boolean | string;
  cacheControl?: string;
}

export function absolutePath(path: string | URL): string {
  return typeof path === 'string' ? resolve(path) : fileURLToPath(path);
}

/** An ASCII `filename`, with `filename*` beside it where that loses anything (RFC 6266 §4.3). */
function attachment(name: string): string {
  const wellFormed = Buffer.from(name.replaceAll('/', '_')).toString();
  return contentDisposition()(wellFormed, { fallback: wellFormed.replace(/[^ -~]/gu, '_') });
}

/** Returns false if there is no such file. Nothing is cached, so a file that was just written is current. */
export function respondWithPath(req: Incoming, res: Outgoing, given: string | URL, options: FileOptions): boolean {
  checkNames('ctx.file', options, ['root', 'type', 'download', 'cacheControl']);
  const { root, type, download, cacheControl } = options;
  if (root === undefined && 'root' in options) {
    warnOnce(
      'PICOVEB_NO_ROOT',
      'ctx.file() got a root that is undefined, so it serves any path. Is a setting missing?',
    );
  }
  const name = typeof given === 'string' ? given : fileURLToPath(given);
  const names = name.split(process.platform === 'win32' ? /[/\\]/ : '/').filter((part) => part !== '' && part !== '.');
  const path = root === undefined ? name : findUnder(absolutePath(root), names)?.path;
  if (path === undefined || path.includes('\0')) return false;
  const headers = {
    'Content-Type': type ?? typeOf(name),
    'Content-Disposition': download ? attachment(download === true ? basename(name) : download) : undefined,
    'Cache-Control': cacheControl,
  };
  const file = openFile(path, root !== undefined);
  try {
    if (file) respondWithFile(req, res, describeFile(file, headers));
  } finally {
    if (file?.content instanceof SharedFile) file.content.release();
  }
  return file !== undefined;
}
