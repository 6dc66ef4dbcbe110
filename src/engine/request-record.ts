/** A request's head as the parser found it. */
export interface RequestRecord {
  method: string;
  /** EventFlag */
  flags: number;
  /** Holds the head at `start`, with header names in lower case. The other positions count from the text's start. */
  text: string;
  start: number;
  pathEnd: number;
  targetEnd: number;
  headEnd: number;
  /** As much of the body as came with the head. A string is ASCII. */
  body: string | Buffer | undefined;
}
