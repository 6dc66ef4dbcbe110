// Turns a response's status and header lines into the fields that nghttp2 packs.
#pragma once

#include <ctime>
#include <string>
#include <string_view>
#include <vector>

#include "nghttp2.h"

namespace picoveb {

class ResponseFields {
 public:
  // Type 0 stands for none.
  explicit ResponseFields(std::vector<std::string> types) : types_(std::move(types)) {}

  void setDate(time_t now);
  // The result is valid until the next call. `flags` are those of Command::Respond.
  const std::vector<Nghttp2::Field>& of(uint32_t status, uint32_t type, uint32_t flags, uint32_t bodySize,
                                        std::string_view lines);

 private:
  void add(std::string_view name, std::string_view value, uint8_t flags) {
    fields_.push_back({name.data(), value.data(), name.size(), value.size(), flags});
  }

  const std::vector<std::string> types_;
  std::vector<Nghttp2::Field> fields_;
  std::string date_;
  time_t dateTime_ = 0;
  char status_[4], length_[10];
};

}  // namespace picoveb
