import type { X509Certificate } from 'node:crypto';
import type { Part } from './form.js';

/** `ctx.req`. */
export interface HttpRequest {
  readonly method: string;
  readonly httpVersion: '1.0' | '1.1' | '2.0';
  /** The target as it was sent. */
  readonly url: string;
  /** The path that routes and guards see: decoded but for %2F and %25, without dot segments or extra slashes. */
  readonly path: string;
  /** The pattern of the route that matched, such as "/users/:id". */
  readonly route: string | undefined;
  /** Repeated headers are joined with commas. */
  header(name: string): string | undefined;
  /** By lower-case name. */
  readonly headers: Readonly<Record<string, string | undefined>>;
  /** The client's address. Empty on a Unix socket. */
  readonly ip: string;
  readonly protocol: 'http' | 'https';
  /** In lower case, with the port if the client named one. */
  readonly host: string;
  /** The host without its port. */
  readonly hostname: string;
  /** The certificate that the client showed, which `tls.clientCa` has verified. */
  readonly clientCertificate: X509Certificate | undefined;
  /** The whole body, decompressed. This reader, text(), json() and form() may be called any number of times. */
  bytes(): Promise<Buffer>;
  text(): Promise<string>;
  json<T = unknown>(): Promise<T>;
  /** An urlencoded or multipart body. Files are held in memory; parts() streams them. */
  form(): Promise<FormData>;
  /** A multipart body's fields and files, as they arrive. */
  parts(): AsyncIterableIterator<Part>;
  /** The body, decompressed, as it arrives. The client is read from only as fast as this stream is. */
  stream(): ReadableStream<Uint8Array>;
}
