// Peers' addresses, by slot, until JavaScript is told them. They lie in pages that go when empty, so an idle connection
// pays nothing, and a burst of new ones leaves no litter of small allocations behind.
#pragma once

#include <cstring>
#include <memory>
#include <vector>

#include "../io/socket.h"

namespace picoveb {

class Addresses {
 public:
  void put(uint32_t slot, const Address& address) {
    if (slot / kPageSlots >= pages_.size()) pages_.resize(slot / kPageSlots + 1);
    std::unique_ptr<Page>& page = pages_[slot / kPageSlots];
    if (!page) page = std::make_unique<Page>();
    page->addresses[slot % kPageSlots] = address;
    page->used++;
  }

  // Once for each put().
  Address take(uint32_t slot) {
    std::unique_ptr<Page>& page = pages_[slot / kPageSlots];
    Address address = page->addresses[slot % kPageSlots];
    if (--page->used == 0) page.reset();
    return address;
  }

  // Behind a proxy all have one address, so this saves each connection an inet_ntop.
  const std::string& textOf(const Address& address) {
    if (memcmp(&address, &last_, sizeof address) != 0) lastText_ = (last_ = address).text();
    return lastText_;
  }

 private:
  static constexpr uint32_t kPageSlots = 32;

  struct Page {
    Address addresses[kPageSlots];
    uint32_t used = 0;
  };

  std::vector<std::unique_ptr<Page>> pages_;
  Address last_;
  std::string lastText_ = last_.text();
};

}  // namespace picoveb
