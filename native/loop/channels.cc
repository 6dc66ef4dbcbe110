#include "channels.h"

#include <algorithm>

namespace picoveb {

void Members::add(uint32_t id) {
  if (index_) {
    uint32_t& position = index_[cellOf(id)];
    if (position != kVacant) return;
    position = ids_.size();
  } else if (std::find(ids_.begin(), ids_.end(), id) != ids_.end()) {
    return;
  }
  ids_.push_back(id);
  if (ids_.size() > (index_ ? cells() / 4 * 3 : kUnindexed)) reindex();
}

void Members::remove(uint32_t id) {
  if (!index_) {
    ids_.erase(std::remove(ids_.begin(), ids_.end(), id), ids_.end());
    return;
  }
  size_t cell = cellOf(id);
  uint32_t position = index_[cell];
  if (position == kVacant) return;
  index_[cellOf(ids_.back())] = position;
  ids_[position] = ids_.back();
  ids_.pop_back();
  vacate(cell);
  if (ids_.size() >= cells() / 8) return;
  ids_.shrink_to_fit();
  reindex();
}

size_t Members::cellOf(uint32_t id) const {
  size_t cell = home(id);
  while (index_[cell] != kVacant && ids_[index_[cell]] != id) cell = next(cell);
  return cell;
}

// Moves back the entries whose search would end at the gap, so that no tombstones pile up.
void Members::vacate(size_t gap) {
  const size_t mask = cells() - 1;
  for (size_t cell = next(gap); index_[cell] != kVacant; cell = next(cell)) {
    if (((cell - home(ids_[index_[cell]])) & mask) < ((cell - gap) & mask)) continue;
    index_[gap] = index_[cell];
    gap = cell;
  }
  index_[gap] = kVacant;
}

void Members::reindex() {
  index_.reset();
  if (ids_.size() <= kUnindexed) return;
  for (bits_ = 4; cells() / 2 < ids_.size();) bits_++;
  index_.reset(new uint32_t[cells()]);
  std::fill_n(index_.get(), cells(), kVacant);
  for (uint32_t position = 0; position < ids_.size(); position++) index_[cellOf(ids_[position])] = position;
}

void Channels::leave(uint32_t channel, uint32_t id) {
  auto found = channels_.find(channel);
  if (found == channels_.end()) return;
  found->second.remove(id);
  if (found->second.ids().empty()) channels_.erase(found);
}

}  // namespace picoveb
