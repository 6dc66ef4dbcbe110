import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { getSystemErrorMap } from 'node:util';

export interface NativeStats {
  connections: number;
  requests: number;
  unsentBytes: number;
  bufferedBytes: number;
  io: 'io_uring' | 'aio' | 'epoll' | 'kqueue';
}

/** See native/binding/addon.cc. A negative number is an errno. */
export interface NativeEngine {
  start(listener: number, options: object, onTurn: (records: number) => void): number;
  useTls(options: object): string;
  admit(descriptor: number): void;
  drain(): void;
  stop(): void;
  closeAll(): void;
  stats(): NativeStats | undefined;
  dispose(): void;
}

export interface Binding {
  Engine: new () => NativeEngine;
  loadLlhttp(major: number, minor: number): string[] | string;
  loadNghttp2(): string;
  listen(endpoint: { host: string; port: number; path: string; reusePort: boolean }): number;
  adopt(descriptor: number): number;
  sealEnvelope(descriptor: number, note: string): number;
  openEnvelope(envelope: number): { descriptor: number; note: string };
  portOf(descriptor: number): number;
  encodeUtf8(text: string, bytes: Buffer, at: number): number;
  escapeSpans(page: string, spans: Uint32Array, count: number, entities: Uint8Array): string;
  protocol: Record<string, Record<string, number>>;
}

export interface Addon {
  binding: Binding;
  /** By llhttp's number. */
  methods: string[];
}

export interface Runtime {
  platform: string;
  arch: string;
  versions: { node: string; llhttp?: string; nghttp2?: string };
}

function requireBinding(): Binding {
  const root = fileURLToPath(new URL('../..', import.meta.url));
  const require = createRequire(import.meta.url);
  const chosen = process.env.PICOVEB_ADDON;
  return chosen ? require(chosen) : require('node-gyp-build')(root);
}

export function loadAddon(runtime: Runtime = process, load: () => Binding = requireBinding): Addon {
  const { platform, arch, versions } = runtime;
  if (platform === 'win32') {
    throw new Error('Picoveb needs epoll or kqueue, which Windows lacks. Run it under WSL 2, or in a Linux container.');
  }
  let binding: Binding;
  try {
    binding = load();
  } catch (cause) {
    throw new Error(
      `Picoveb's native addon did not load on Node ${versions.node} (${platform}-${arch}): ` +
        `${
          String((cause as Error).message)
            .trim()
            .split('\n')[0]
        }\n` +
        'Build it with "npm rebuild picoveb --build-from-source", which needs a C++17 compiler, make and Python 3.',
      { cause },
    );
  }
  const [major = 0, minor = 0] = (versions.llhttp ?? '').split('.').map((part) => Number.parseInt(part, 10) || 0);
  const methods = binding.loadLlhttp(major, minor);
  if (typeof methods === 'string') {
    throw new Error(
      `Picoveb cannot use the llhttp ${versions.llhttp ?? '(none)'} inside Node ${versions.node}: ${methods}. ` +
        'Use an official build of Node 20.20, 22.12 or later from nodejs.org, or update Picoveb.',
    );
  }
  // As property keys the names become the very strings of the source text, which compare by address.
  return { binding, methods: methods.map((name) => Object.keys({ [name]: 0 })[0]) };
}

/** Only a server that asks for HTTP/2 needs nghttp2. */
export function checkHttp2(binding: Binding, { versions }: Runtime = process): void {
  const problem = binding.loadNghttp2();
  if (!problem) return;
  throw new Error(
    `Picoveb cannot use the nghttp2 ${versions.nghttp2 ?? '(none)'} inside Node ${versions.node}: ${problem}. ` +
      'Use an official build of Node from nodejs.org, or listen without http2.',
  );
}

let loaded: Addon | undefined;

/** Loads at the first listen(), so that app.fetch() and tools that only read an App need no binary. */
export function addon(): Addon {
  loaded ??= loadAddon();
  return loaded;
}

/** An error in the shape of Node's own. */
export function systemError(errno: number, syscall: string, subject = ''): NodeJS.ErrnoException {
  const [code, text] = getSystemErrorMap().get(errno) ?? ['UNKNOWN', `error ${-errno}`];
  return Object.assign(new Error(`${syscall} ${code}: ${text} ${subject}`.trim()), { code, errno, syscall });
}
