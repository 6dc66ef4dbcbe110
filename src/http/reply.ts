/** A response's body that is not in memory: a file, a stream, SSE or a WebSocket. */
export interface StreamedBody {
  /** In bytes, where it is known. */
  readonly size: number | undefined;
}

export type ReplyBody = string | Uint8Array | StreamedBody | undefined;

/** `ctx.res`: the response as it is recorded so far. It leaves after the after-middleware. */
export interface Reply {
  status: number;
  body: ReplyBody;
  /** Whether a response has been recorded. */
  readonly responded: boolean;
  /** Repeated headers are joined with commas. */
  header(name: string): string | undefined;
}
