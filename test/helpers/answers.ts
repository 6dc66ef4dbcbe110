import { PassThrough } from 'node:stream';
import { onTestFinished } from 'vitest';
import { ResumableStreams } from '../../src/index.js';
import { parseEvent } from './frames.js';
import { makeApp, recordingLogger } from './server.js';

/** A ResumableStreams, and an app that reads and cancels its streams under /answers?id=…. Its log is in `logs`. */
export function makeAnswers(options = {}, appOptions = {}) {
  const logger = recordingLogger();
  const answers = new ResumableStreams({ logger, ...options });
  onTestFinished(() => answers.close({ timeout: 0 }));
  const app = makeApp(appOptions);
  const respond = (ctx) => answers.respond(ctx, ctx.query.get('id'), { after: ctx.query.get('after') });
  app.get('/answers', respond).post('/answers', respond);
  const request = (id, lastId = undefined, init = {}) =>
    app.fetch(
      new Request(`http://localhost/answers?id=${encodeURIComponent(id)}`, {
        headers: lastId === undefined ? {} : { 'Last-Event-ID': lastId },
        ...init,
      }),
    );
  return { answers, app, logs: logger.lines, request, read: async (...args) => eventsOf(await request(...args)) };
}

/** A source that the test writes to and ends. `signal` is there once it has been started. */
export function manualSource() {
  const items = new PassThrough({ objectMode: true });
  const source = (signal) => {
    source.signal = signal;
    return items;
  };
  return Object.assign(source, { items, signal: undefined });
}

/** `take(n)` gives the next events, and `rest()` all up to the response's end. */
export function eventsOf(response) {
  if (response.status !== 200) throw new Error(`The status is ${response.status}`);
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let ready = [];
  let text = '';
  async function take(count) {
    while (ready.length < count) {
      const { done, value } = await reader.read();
      if (done) break;
      const blocks = (text + value).split('\n\n');
      text = blocks.pop();
      ready = ready.concat(blocks.filter((block) => block !== ':').map(parseEvent));
    }
    return ready.splice(0, count);
  }
  return { take, rest: () => take(Number.POSITIVE_INFINITY), leave: () => reader.cancel() };
}

/** Each event's data, and for the end its reason in angle brackets. */
export const told = (events) =>
  events.map(({ event, data }) => (event === 'end' ? `<${JSON.parse(data).reason}>` : data));

export const numbers = (count, from = 0) => Array.from({ length: count }, (_, index) => `${from + index}`);
