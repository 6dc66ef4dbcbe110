// Escapes all the values in a piece of a page in one pass. Which characters, and by what, is JavaScript's to say.
#include "escape.h"

#include <algorithm>
#include <cstring>
#include <memory>
#include <string_view>
#include <vector>

namespace picoveb {
namespace {

constexpr size_t kLanes = 8;
using Units = char16_t __attribute__((vector_size(kLanes * sizeof(char16_t))));
using Marks = int8_t __attribute__((vector_size(kLanes)));

// A table has this many. One with fewer characters repeats its last.
constexpr size_t kEntities = 7;
struct Entity {
  uint8_t character, size;
  uint8_t text[6];
};

// `spans` are starts and ends in turn, and `page` can be read for kLanes past its end.
std::vector<uint32_t> findHits(const char16_t* page, const uint32_t* spans, size_t count, const Entity* entities) {
  static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "The marks below count lanes from the low end");
  Units wanted[kEntities];
  for (size_t i = 0; i < kEntities; i++) wanted[i] = Units{} + entities[i].character;
  std::vector<uint32_t> hits;
  hits.reserve(count);
  for (size_t span = 0; span < count; span += 2) {
    for (uint32_t at = spans[span], end = spans[span + 1]; at < end; at += kLanes) {
      Units units;
      memcpy(&units, page + at, sizeof units);
      auto equal = units == wanted[0];
      for (size_t i = 1; i < kEntities; i++) equal |= units == wanted[i];
      auto marks = reinterpret_cast<uint64_t>(__builtin_convertvector(equal, Marks));
      for (marks &= 0x0101010101010101u; marks; marks &= marks - 1) {
        uint32_t hit = at + __builtin_ctzll(marks) / 8;
        if (hit < end) hits.push_back(hit);
      }
    }
  }
  return hits;
}

// Returns the end of what it wrote. Each hit needs room for the whole of an entity's `text`.
char16_t* replaceHits(std::u16string_view page, const std::vector<uint32_t>& hits, const Entity* entities,
                      char16_t* out) {
  size_t done = 0;
  for (uint32_t hit : hits) {
    const Entity* entity = entities;
    while (entity->character != page[hit]) entity++;
    out = std::copy(page.begin() + done, page.begin() + hit, out);
    std::copy_n(entity->text, sizeof entity->text, out);
    out += std::min<size_t>(entity->size, sizeof entity->text);
    done = hit + 1;
  }
  return std::copy(page.begin() + done, page.end(), out);
}

template <typename Item>
bool readArray(napi_env env, napi_value array, napi_typedarray_type wanted, const Item*& items, size_t& count) {
  napi_typedarray_type type;
  void* data = nullptr;
  napi_status status = napi_get_typedarray_info(env, array, &type, &count, &data, nullptr, nullptr);
  items = static_cast<const Item*>(data);
  return status == napi_ok && type == wanted;
}

Napi::Value fail(napi_env env, const char* message) {
  napi_throw_range_error(env, nullptr, message);
  return {};
}

}  // namespace

// The C API, since node-addon-api ends the process when a call fails in a worker that is being terminated.
Napi::Value escapeSpans(const Napi::CallbackInfo& info) {
  napi_env env = info.Env();
  const uint32_t* spans;
  const Entity* entities;
  size_t size, capacity, tableBytes;
  uint32_t count;
  if (napi_get_value_string_utf16(env, info[0], nullptr, 0, &size) != napi_ok ||
      !readArray(env, info[1], napi_uint32_array, spans, capacity) ||
      napi_get_value_uint32(env, info[2], &count) != napi_ok || count > capacity ||
      !readArray(env, info[3], napi_uint8_array, entities, tableBytes) || tableBytes != kEntities * sizeof(Entity)) {
    return fail(env, "escapeSpans takes a page, its spans, their count and a table of entities");
  }
  if (count % 2 || !std::is_sorted(spans, spans + count) || (count && spans[count - 1] > size)) {
    return fail(env, "The spans do not lie in order inside the page");
  }
  std::unique_ptr<char16_t[]> page(new char16_t[size + kLanes]);
  if (napi_get_value_string_utf16(env, info[0], page.get(), size + 1, &size) != napi_ok) {
    return fail(env, "The page cannot be read");
  }
  std::fill_n(page.get() + size, kLanes, 0);

  std::vector<uint32_t> hits = findHits(page.get(), spans, count, entities);
  if (hits.empty()) return info[0];
  std::unique_ptr<char16_t[]> escaped(new char16_t[size + hits.size() * sizeof(Entity::text)]);
  size_t escapedSize = replaceHits({page.get(), size}, hits, entities, escaped.get()) - escaped.get();
  napi_value result;
  if (napi_create_string_utf16(env, escaped.get(), escapedSize, &result) != napi_ok) {
    return fail(env, "The page is longer than a string can be");
  }
  return {env, result};
}

}  // namespace picoveb
