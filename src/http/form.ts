import type { Budget } from '../engine/budget.js';
import { decodeAs, decodeDocument, markedCharset, wideCharset } from './charset.js';
import { HttpError } from './errors.js';
import { bareNames, findBare } from './field-notes.js';
import { parseParameterised } from './header-values.js';
import { piecesOf, UNCOUNTED } from './incoming-body.js';
import { FIELD_LIMIT, splitParts, tooManyFields } from './multipart.js';
import { type PartHead, percentDecode } from './part-head.js';
import { CHARSET_FIELD, PartReader } from './part-reader.js';

/** One field or file of a multipart body. Its bytes can be read until the next part is asked for. */
export interface Part extends AsyncIterable<Buffer> {
  name: string;
  /** Undefined for a plain field. */
  filename: string | undefined;
  type: string;
  bytes(): Promise<Buffer>;
  text(): Promise<string>;
}

function notAForm(type: string, wanted: string): HttpError {
  return new HttpError(415, `The body must be ${wanted}, and its Content-Type is ${type || 'missing'}`);
}

const SPACE = ' \t\r\n';

/**
 * An encoder escapes all white space, so what stands raw around a pair is an editor's: a line break with the spaces
 * beside it, or spaces that end the body. trim() would also take 0xA0, which ends the UTF-8 of "à".
 */
function withoutLayout(pair: string, last: boolean): string {
  let [start, end] = [0, pair.length];
  while (end > 0 && SPACE.includes(pair[end - 1])) end--;
  while (start < end && SPACE.includes(pair[start])) start++;
  const breaks = (space: string): boolean => /[\r\n]/.test(space);
  return pair.slice(breaks(pair.slice(0, start)) ? start : 0, last || breaks(pair.slice(end)) ? end : pair.length);
}

function parseUrlencoded(body: Buffer, declared: string | undefined): FormData {
  // A body from a file, as with curl --data-binary, is in the encoding that the file was saved in.
  const saved = markedCharset(body) ?? wideCharset(body);
  const text = (saved ? Buffer.from(decodeDocument(body, saved)) : body).toString('latin1');
  const written: string[] = [];
  for (const { 0: found, index } of text.matchAll(/[^&]+/g)) {
    const pair = withoutLayout(found, index + found.length === text.length);
    if (pair !== '' && written.push(pair) > FIELD_LIMIT) throw tooManyFields();
  }
  const pairs = written.map((pair) => {
    const split = pair.includes('=') ? pair.indexOf('=') : pair.length;
    return [pair.slice(0, split), pair.slice(split + 1)].map((half) => percentDecode(half.replaceAll('+', ' ')));
  });
  const field = pairs.find(([name]) => `${name}` === CHARSET_FIELD)?.[1].toString();
  // TextDecoder would trim a long run of spaces again for each field.
  const named = (declared || field)?.trim() || 'utf-8';
  const charset = saved && /^utf-?(16|32)/i.test(named) ? 'utf-8' : named;
  const form = new FormData();
  for (const [nameBytes, value] of pairs) {
    const name = decodeAs(nameBytes, charset, 'A name in the form');
    form.append(name, decodeAs(value, charset, `The field "${name}"`));
  }
  if (written.some((pair) => !pair.includes('='))) bareNames.set(form, findBare(written, form));
  return form;
}

export async function* once(bytes: Buffer): AsyncGenerator<Buffer> {
  if (bytes.length > 0) yield bytes;
}

async function* readParts(
  source: AsyncIterable<Buffer>,
  parameters: Map<string, string>,
  budget: Budget,
): AsyncGenerator<Part, void> {
  const items = splitParts(source, parameters.get('boundary'));
  const reader = new PartReader(items, parameters.get('charset')?.trim() || undefined);
  let current: PartHead | undefined;
  try {
    for (current = await reader.nextHead(); current; current = await reader.nextHead()) {
      const head = current;
      const name = await reader.name(head.name);
      const part: Part = {
        name,
        filename: head.filename === undefined ? undefined : await reader.filename(head.filename),
        type: head.type ?? 'text/plain',
        async *[Symbol.asyncIterator]() {
          for (;;) {
            if (current !== head) throw new TypeError(`Read the part "${name}" before asking for the next one`);
            const chunk = await reader.nextChunk();
            if (chunk === undefined) return;
            yield chunk;
          }
        },
        bytes: async () => Buffer.concat(await piecesOf(part, budget)),
        text: async () => reader.text(head, name, await part.bytes()),
      };
      yield part;
    }
  } finally {
    await items.return();
  }
}

async function parseMultipart(body: Buffer, parameters: Map<string, string>): Promise<FormData> {
  const form = new FormData();
  for await (const part of readParts(once(body), parameters, UNCOUNTED)) {
    const { name, filename, type } = part;
    form.append(
      name,
      filename === undefined ? await part.text() : new File(await piecesOf(part, UNCOUNTED), filename, { type }),
    );
  }
  return form;
}

export async function parseForm(contentType: string | undefined, read: () => Promise<Buffer>): Promise<FormData> {
  const { value, parameters } = parseParameterised(contentType);
  if (value === 'multipart/form-data') return parseMultipart(await read(), parameters);
  if (value === 'application/x-www-form-urlencoded') return parseUrlencoded(await read(), parameters.get('charset'));
  // A form with no fields may come with no type.
  if (value === '' && (await read()).length === 0) return new FormData();
  throw notAForm(value, 'application/x-www-form-urlencoded or multipart/form-data');
}

export async function* streamParts(
  contentType: string | undefined,
  source: () => AsyncIterable<Buffer>,
  budget = UNCOUNTED,
): AsyncGenerator<Part, void> {
  const { value, parameters } = parseParameterised(contentType);
  if (value !== 'multipart/form-data') throw notAForm(value, 'multipart/form-data');
  yield* readParts(source(), parameters, budget);
}
