import { pipeline, Readable, type Transform } from 'node:stream';
import { HttpError, tooLarge } from './errors.js';
import { splitList } from './header-values.js';
import { lazily } from './lazy.js';

type Zlib = typeof import('node:zlib') & { createZstdDecompress?: () => Transform };

const zlib = lazily<Zlib>('node:zlib');

// Each layer multiplies the work that a few bytes can cause.
const LAYER_LIMIT = 2;

function decoderFor(coding: string): (() => Transform) | undefined {
  if (coding === 'gzip' || coding === 'x-gzip' || coding === 'deflate') return zlib().createUnzip;
  if (coding === 'br') return zlib().createBrotliDecompress;
  return coding === 'zstd' ? zlib().createZstdDecompress : undefined;
}

function unsupported(header: string): HttpError {
  const headers = { 'Accept-Encoding': `gzip, deflate, br${zlib().createZstdDecompress ? ', zstd' : ''}` };
  return new HttpError(415, `The server cannot decode the content coding "${header}"`, { headers });
}

async function* decodeLayer(source: AsyncIterable<Buffer>, coding: string, limit: number): AsyncGenerator<Buffer> {
  const decoder = (decoderFor(coding) as () => Transform)();
  let size = 0;
  try {
    // The loop below meets the pipeline's error, as the decoder's.
    for await (const chunk of pipeline(Readable.from(source), decoder, () => {})) {
      size += chunk.length;
      if (size > limit) throw tooLarge(limit);
      yield chunk;
    }
  } catch (cause) {
    throw cause instanceof HttpError ? cause : new HttpError(400, `The body is not valid ${coding} data`, { cause });
  }
}

/** Throws a 415 for what cannot be undone. */
export function checkCodings(header: string | undefined): string[] {
  const codings = splitList(header?.toLowerCase()).filter((coding) => coding !== 'identity');
  const unknown = codings.length > LAYER_LIMIT ? header : codings.find((coding) => !decoderFor(coding));
  if (unknown !== undefined) throw unsupported(unknown);
  return codings;
}

/** Undoes Content-Encoding. The limit holds for the result of every layer. */
export function decodeContent(source: AsyncIterable<Buffer>, header: string, limit: number): AsyncIterable<Buffer> {
  return checkCodings(header).reduceRight((inner, coding) => decodeLayer(inner, coding, limit), source);
}
