#pragma once

#include <dlfcn.h>

#include <cstring>

namespace picoveb {

// Looks for a function in the running Node. A direct call to a missing one would end the process.
template <typename Function>
bool findSymbol(Function& function, const char* name) {
  void* symbol = dlsym(RTLD_DEFAULT, name);
  memcpy(&function, &symbol, sizeof symbol);
  return symbol != nullptr;
}

}  // namespace picoveb
