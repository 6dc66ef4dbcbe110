// Writes the part of a response's head that is the same again and again.
#pragma once

#include <cstdint>
#include <ctime>
#include <string>
#include <vector>

namespace picoveb {

class ResponseHead {
 public:
  // Enough for any status line and common type, with Date and Content-Length.
  static constexpr size_t kRoom = 320;

  // `reasons` is indexed by status. Type 0 stands for none.
  ResponseHead(const std::vector<std::string>& reasons, const std::vector<std::string>& types);

  void setDate(time_t now);
  // Returns the end of what it wrote.
  char* write(char* out, uint32_t status, uint32_t type, uint32_t flags, uint32_t bodySize) const;

 private:
  // Copied whole, which is faster than a copy of varying length.
  struct Line {
    char text[63];
    uint8_t size;
    Line(const std::string& line = "");
    char* writeTo(char* out) const;
  };

  std::vector<Line> statuses_, types_;
  Line date_;
  time_t dateTime_ = 0;
};

}  // namespace picoveb
