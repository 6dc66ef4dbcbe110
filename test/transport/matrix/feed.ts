// What a cell's response is made from. It counts how often it is opened and closed.
import { sleep } from '../../helpers/server.js';

const never = () => new Promise(() => {});
const broken = () => Promise.reject(new Error('the source broke'));

/** Each gives the chunk at an index, and undefined at the end. */
const SCRIPTS = {
  whole: async (index) => ['first', 'last'][index],
  flowing: (index) => (index === 0 ? 'first' : sleep(10, 'more')),
  quiet: (index) => (index === 0 ? 'first' : never()),
  brokenAtOnce: broken,
  brokenLater: (index, go) => (index === 0 ? 'first' : go.then(broken)),
  paused: (index, go) => (index === 0 ? 'first' : go.then(() => [undefined, 'last'][index])),
};

export class Feed {
  opens = 0;
  closes = 0;
  #index = 0;

  constructor(script, go) {
    this.script = SCRIPTS[script];
    this.go = go;
  }

  open() {
    this.opens++;
    return this;
  }

  async next() {
    return this.script(this.#index++, this.go);
  }

  close() {
    this.closes++;
  }

  /** For sources that push: writes until its end, or until `stopped()`. */
  async pour(write, stopped) {
    for (let chunk = await this.next(); chunk !== undefined && !stopped(); chunk = await this.next()) write(chunk);
  }
}
