// The layout of the memory shared with the addon. native/protocol.h describes each record.

export const Event = {
  Open: 1,
  Certificate: 2,
  Request: 3,
  Body: 4,
  Refusal: 5,
  Hangup: 6,
  End: 7,
  Closed: 8,
  Drain: 9,
  Quiet: 10,
  Data: 11,
  Frame: 12,
  Stopped: 13,
  Streams: 14,
} as const;

export const EventFlag = {
  Last: 1,
  Ascii: 2,
  KeepAlive: 4,
  Http10: 8,
  Upgrade: 16,
  Expect: 32,
  PlainPath: 64,
  Repeats: 128,
  Http2: 256,
} as const;

export const Command = {
  Inflate: 32,
  Deflate: 33,
  PublishDeflated: 34,
  Respond: 1,
  Write: 2,
  File: 3,
  Finish: 4,
  End: 5,
  Abort: 6,
  Pause: 7,
  Resume: 8,
  AwaitDrain: 9,
  Become: 10,
  Join: 11,
  Leave: 12,
  Publish: 13,
  Beat: 14,
} as const;

export const CommandFlag = {
  Finish: 1,
  NoLength: 2,
  NoDate: 4,
  Message: 8,
  Reset: 16,
  Chunk: 32,
  Streams: 64,
} as const;

export const CloseCause = { Peer: 0, Server: 1, File: 2, Done: 3 } as const;

export const Mode = { Http: 0, Raw: 1, Stream: 2, WebSocket: 3, WebSocketClosing: 4, Http2: 5 } as const;

export const Counter = { Commands: 0, Bytes: 1, Held: 2, Count: 3 } as const;

export const Size = {
  EventWords: 8,
  CommandWords: 4,
  SlotBits: 22,
  SpareSlots: 256,
  StreamSlots: 1048576,
  StreamBit: 1073741824,
} as const;

export const SLOT_MASK = (1 << Size.SlotBits) - 1;
