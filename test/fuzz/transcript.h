// What a frame parser makes of some bytes, as text that can be compared.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <string>
#include <string_view>
#include <vector>

#include "../../native/websocket/frame_parser.h"

struct Transcript {
  std::string events;
  int refusal = 0;
};

inline std::string eventOf(int opcode, const std::string& data) { return std::to_string(opcode) + "[" + data + "]"; }

inline Transcript transcribe(picoveb::FrameParser& parser, size_t messageLimit, std::string_view input,
                             size_t pieceSize, size_t roomSize) {
  std::string events, message;
  // Allocations of their own, so that AddressSanitizer sees any step past the room or a piece.
  std::vector<char> inflated(roomSize);
  for (size_t start = 0; start < input.size(); start += pieceSize) {
    std::string_view part = input.substr(start, pieceSize);
    std::vector<char> piece(part.begin(), part.end());
    for (size_t at = 0; at < piece.size();) {
      picoveb::Room room{inflated.data(), roomSize};
      picoveb::FrameParser::Step step = parser.next(piece.data() + at, piece.size() - at, room);
      if (step.refusal) return {events, step.refusal.code};
      if ((step.used == 0 && room.size > 0) || step.used > piece.size() - at) abort();
      at += step.used;
      if (!step.opcode) continue;
      std::string data(step.data, step.size);
      if (step.ascii && std::any_of(data.begin(), data.end(), [](char c) { return c & 0x80; })) abort();
      bool control = step.opcode >= picoveb::FrameParser::kClose;
      if (!control) message += data;
      if (message.size() > messageLimit) abort();
      if (step.last) events += eventOf(step.opcode, control ? data : message);
      if (step.last && !control) message.clear();
    }
  }
  return {events};
}
