#pragma once

#include <string>

namespace picoveb {

// Finds nghttp2, and proves our declarations of it on a known request. Returns what is wrong, or nothing.
std::string tryNghttp2();

}  // namespace picoveb
