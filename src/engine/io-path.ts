/** How sockets are read and written, best first. Where one does not work, the next takes over. */
export const IO_PATHS = ['io_uring', 'aio', 'plain'] as const;

export type IoPath = (typeof IO_PATHS)[number];

export interface IoOptions {
  /** The first I/O path to try, in place of the variable PICOVEB_IO. */
  io?: IoPath;
  /** false keeps to plain system calls, as PICOVEB_IO_URING=0 does. */
  ioUring?: boolean;
}

function pathNamed(subject: string, given: unknown): IoPath {
  const bare = (name: string): string => name.toLowerCase().replace(/[\s_-]/g, '');
  const path = typeof given === 'string' && IO_PATHS.find((one) => bare(one) === bare(given));
  if (path) return path;
  throw new TypeError(`${subject} must be io_uring, aio or plain, not "${String(given)}"`);
}

export function chooseIo({ io, ioUring }: IoOptions, env: NodeJS.ProcessEnv = process.env): IoPath {
  const ringOff = [ioUring, env.PICOVEB_IO_URING].some((given) => /^(0|false|off|no)$/i.test(`${given}`.trim()));
  if (io === undefined || io === null) {
    const path = pathNamed('PICOVEB_IO', env.PICOVEB_IO?.trim() || 'io_uring');
    return ringOff ? 'plain' : path;
  }
  const path = pathNamed('The io of listen()', io);
  // Whoever switches io_uring off may have a kernel to protect, so no program switches it back on.
  return ringOff && path === 'io_uring' ? 'plain' : path;
}
