import { readFileSync, writeSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { decodeFile } from '../templates/decode.js';
import { Source, type TemplateError } from '../templates/source.js';

/** Not through process.stderr, which in the thread of the module hooks would be late. */
export function warn(message: string): void {
  writeSync(2, `picoveb: ${message}\n`);
}

export function readInput(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    const reasons: Record<string, string> = { ENOENT: 'there is no such file', EISDIR: 'it is a folder' };
    throw new Error(
      `Cannot read ${path}: ${reasons[(error as NodeJS.ErrnoException).code ?? ''] ?? (error as Error).message}`,
    );
  }
}

/** A file as editors save it. A letter in a legacy code page becomes U+FFFD, which does no harm in a comment. */
export function readSettings(path: string): string {
  const bytes = readInput(path);
  try {
    return decodeFile(path, bytes).text;
  } catch (error) {
    // Without the line that its message would show.
    if (bytes.includes(0)) throw new Error(`${path}: ${(error as TemplateError).reason}`);
    return new Source(path, bytes.toString()).text;
  }
}

/** A template's data. "-" is standard input. */
export async function readData(path: string | undefined): Promise<object> {
  if (path === undefined) return {};
  const name = path === '-' ? 'Standard input' : path;
  const { text } = decodeFile(name, path === '-' ? await buffer(process.stdin) : readInput(path));
  if (text.trim() === '') throw new Error(`${name} is empty, and a JSON object was expected`);
  let data: unknown;
  try {
    data = JSON.parse(text);
  } catch (error) {
    throw new Error(`${name} is not JSON: ${(error as Error).message}`);
  }
  if (typeof data === 'object' && data !== null && !Array.isArray(data)) return data;
  throw new Error(`${name} must hold a JSON object, whose fields become the template's variables`);
}
