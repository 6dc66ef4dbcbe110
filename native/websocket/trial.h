#pragma once

#include <string>

namespace picoveb {

// Finds zlib, and proves what we rely on with known messages. Returns what is wrong, or nothing.
std::string tryZlib();

}  // namespace picoveb
