#pragma once

#include <dlfcn.h>

#include <cstring>
#include <initializer_list>
#include <string>

namespace picoveb {

// Looks for a function in the running Node. A direct call to a missing one would end the process.
template <typename Function>
bool findSymbol(Function& function, const char* name) {
  void* symbol = dlsym(RTLD_DEFAULT, name);
  memcpy(&function, &symbol, sizeof symbol);
  return symbol != nullptr;
}

// For functions that have a header, and so are called directly. Each is bound only at its first call.
inline const char* firstMissing(std::initializer_list<const char*> names) {
  for (const char* name : names) {
    if (!dlsym(RTLD_DEFAULT, name)) return name;
  }
  return nullptr;
}

inline std::string notExported(const std::string& name) { return "this build does not export " + name; }

}  // namespace picoveb
