// A stand-in for a language model. A real one's client fits in its place: it takes a signal, and gives pieces of text.
import { setTimeout as sleep } from 'node:timers/promises';

const WORD_MS = Number(process.env.WORD_MS ?? 60);

export function answerTo(prompt: string): string {
  return [
    `You asked: “${prompt}” I am no model, and know only one subject: how this answer reaches you.`,
    'Reload the page now. The words are made on the server whether or not anybody listens, and each is stored with an ' +
      'id before it is sent. After a reload the page asks for the stream again, gets all that it has missed at once, ' +
      'and then follows along as before.',
    'If the connection breaks instead, the browser comes back with the last id that it saw, and gets only the rest. ' +
      'With Redis it may come back to any server, and the stop button works from any of them too.',
    'Only one thing cannot be mended: the death of the process that makes the words. Then the page keeps what was ' +
      'stored, and says that the rest is lost. Since you are reading this, that has not happened.',
  ].join('\n\n');
}

export async function* words(prompt: string, signal: AbortSignal): AsyncGenerator<string> {
  for (const word of answerTo(prompt).split(/(?<=\s)(?=\S)/)) yield await sleep(WORD_MS, word, { signal });
}
