import { getSystemErrorMap } from 'node:util';
import { BundleError, requireBinding } from './binary.js';

export interface NativeStats {
  connections: number;
  requests: number;
  unsentBytes: number;
  bufferedBytes: number;
  io: 'io_uring' | 'aio' | 'epoll' | 'kqueue' | 'node';
}

/** See native/binding/addon.cc. A negative number is an errno. */
export interface NativeEngine {
  start(listeners: number[], options: object, onTurn: (records: number) => void): number;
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
  loadZlib(): string;
  listen(endpoint: { host: string; port: number; path: string; reusePort: boolean; ipv6Only: boolean }): number;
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
  versions: { node: string; llhttp?: string; nghttp2?: string; zlib?: string; bun?: string };
}

function unusable(
  library: 'llhttp' | 'nghttp2' | 'zlib',
  { versions }: Runtime,
  problem: string,
  remedy: string,
): Error {
  const subject = `the ${library} ${versions[library] ?? '(none)'} inside Node ${versions.node}`;
  return new Error(`Picoveb cannot use ${subject}: ${problem}. ${remedy}`);
}

const OTHER_NODE = 'Use an official build of Node 20.20, 22.12 or later from nodejs.org, or update Picoveb.';

export function loadAddon(runtime: Runtime = process, load: () => Binding = requireBinding): Addon {
  const { platform, arch, versions } = runtime;
  if (platform === 'win32') {
    throw new Error(
      "Picoveb's native engine needs epoll or kqueue, which Windows lacks. It runs under WSL 2, or in a Linux container.",
    );
  }
  // The addon uses the libuv and the llhttp inside Node.
  if (versions.bun) throw new Error("Picoveb's native engine needs Node, and this is Bun.");
  let binding: Binding;
  try {
    binding = load();
  } catch (cause) {
    const [why] = String((cause as Error).message)
      .trim()
      .split('\n');
    const remedy = '\nBuild it with "npx picoveb addon", which needs a C++17 compiler, make and Python 3.';
    const problem = `Picoveb's native addon did not load on Node ${versions.node} (${platform}-${arch}): ${why}`;
    throw new Error(cause instanceof BundleError ? `${problem}.` : problem + remedy, { cause });
  }
  const [major = 0, minor = 0] = (versions.llhttp ?? '').split('.').map((part) => Number.parseInt(part, 10) || 0);
  const methods = binding.loadLlhttp(major, minor);
  if (typeof methods === 'string') throw unusable('llhttp', runtime, methods, OTHER_NODE);
  // Now, since any handler may ask for compression, and by then no other engine can take over.
  const problem = binding.loadZlib();
  if (problem) throw unusable('zlib', runtime, problem, OTHER_NODE);
  // As property keys the names become the very strings of the source text, which compare by address.
  return { binding, methods: methods.map((name) => Object.keys({ [name]: 0 })[0]) };
}

/** Only a server that asks for HTTP/2 needs nghttp2. */
export function checkHttp2(binding: Binding, runtime: Runtime = process): void {
  const problem = binding.loadNghttp2();
  const remedy = 'Use an official build of Node from nodejs.org, or listen without http2.';
  if (problem) throw unusable('nghttp2', runtime, problem, remedy);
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
