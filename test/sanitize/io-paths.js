// The ways from a socket to a handler, and the kernel's word on which of them a process uses. For Linux.
import { closeSync, openSync, readdirSync, readFileSync, readlinkSync, readSync } from 'node:fs';

/** `listen` asks for a path, and `io` is its name in `stats()`. */
export const IO_PATHS = {
  io_uring: { listen: { engine: 'native', io: 'io_uring' }, io: 'io_uring', progress: ringProgress },
  aio: { listen: { engine: 'native', io: 'aio' }, io: 'aio', progress: aioProgress },
  plain: { listen: { engine: 'native', io: 'plain' }, io: 'epoll' },
  portable: { listen: { engine: 'node' }, io: 'node' },
};

/** The paths in a list with commas. A machine that refuses one, as Docker does io_uring, must leave it out by name. */
export function pathsIn(list) {
  const names = list.split(',');
  if (names.every((name) => Object.hasOwn(IO_PATHS, name))) return names;
  throw new Error(`--paths takes some of ${Object.keys(IO_PATHS)}, not "${list}"`);
}

export const mappings = () => readFileSync('/proc/self/maps', 'utf8');

// A batch of one uses the plain call, so a server can be on a path and never take it. These move with each batch.

function ringProgress() {
  let sum = 0;
  for (const fd of readdirSync('/proc/self/fd')) {
    try {
      if (!readlinkSync(`/proc/self/fd/${fd}`).includes('io_uring')) continue;
      sum += Number(/^SqHead:\s*(\d+)/m.exec(readFileSync(`/proc/self/fdinfo/${fd}`, 'utf8'))[1]);
    } catch {
      // It has closed meanwhile.
    }
  }
  return sum;
}

/** The tail of the ring of completions, which wraps around. See native/io/batch_aio.cc. */
function aioProgress() {
  const address = /^([\da-f]+)-.*\[aio\]/m.exec(mappings())?.[1];
  if (!address) return 0;
  const [memory, tail] = [openSync('/proc/self/mem', 'r'), Buffer.alloc(4)];
  readSync(memory, tail, 0, 4, BigInt(`0x${address}`) + 12n);
  closeSync(memory);
  return tail.readUInt32LE();
}
