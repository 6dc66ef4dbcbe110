// Which connections get what is published on a channel. A channel without members costs nothing.
#pragma once

#include <cstdint>
#include <memory>
#include <unordered_map>
#include <vector>

namespace picoveb {

// A set of ids in a dense list, which one joins and leaves in constant time.
class Members {
 public:
  void add(uint32_t id);
  void remove(uint32_t id);
  const std::vector<uint32_t>& ids() const { return ids_; }

 private:
  static constexpr uint32_t kVacant = UINT32_MAX;
  // So few are searched, since many channels have one member.
  static constexpr size_t kUnindexed = 8;

  size_t cells() const { return size_t{1} << bits_; }
  size_t next(size_t cell) const { return (cell + 1) & (cells() - 1); }
  size_t home(uint32_t id) const { return id * 0x9E3779B9u >> (32 - bits_); }
  // The cell that holds the id's position, or the vacant one that would.
  size_t cellOf(uint32_t id) const;
  void vacate(size_t cell);
  void reindex();

  std::vector<uint32_t> ids_;
  // Open addressing. A cell holds only a position in ids_, where its key is, so a member costs under three words.
  std::unique_ptr<uint32_t[]> index_;
  uint8_t bits_ = 0;
};

class Channels {
 public:
  void join(uint32_t channel, uint32_t id) { channels_[channel].add(id); }
  void leave(uint32_t channel, uint32_t id);

  // A closed connection stays listed until JavaScript has heard of it, and leaves.
  const std::vector<uint32_t>* members(uint32_t channel) const {
    auto found = channels_.find(channel);
    return found == channels_.end() ? nullptr : &found->second.ids();
  }

 private:
  std::unordered_map<uint32_t, Members> channels_;
};

}  // namespace picoveb
