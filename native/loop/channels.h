// Which connections get what is published on a channel. A channel without members costs nothing.
#pragma once

#include <cstdint>
#include <unordered_map>
#include <vector>

namespace picoveb {

class Channels {
 public:
  void join(uint32_t channel, uint32_t id) {
    std::vector<uint32_t>& ids = members_[channel];
    if (positions_.emplace(key(channel, id), ids.size()).second) ids.push_back(id);
  }

  void leave(uint32_t channel, uint32_t id) {
    auto position = positions_.find(key(channel, id));
    if (position == positions_.end()) return;
    std::vector<uint32_t>& ids = members_[channel];
    ids[position->second] = ids.back();
    positions_[key(channel, ids.back())] = position->second;
    positions_.erase(position);
    ids.pop_back();
    if (ids.empty()) members_.erase(channel);
  }

  // A closed connection stays listed until JavaScript has heard of it, and leaves.
  const std::vector<uint32_t>* members(uint32_t channel) const {
    auto found = members_.find(channel);
    return found == members_.end() ? nullptr : &found->second;
  }

 private:
  static uint64_t key(uint32_t channel, uint32_t id) { return uint64_t{channel} << 32 | id; }

  std::unordered_map<uint32_t, std::vector<uint32_t>> members_;
  std::unordered_map<uint64_t, uint32_t> positions_;
};

}  // namespace picoveb
