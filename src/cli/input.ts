import { readFileSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { decodeFile } from '../templates/decode.js';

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
