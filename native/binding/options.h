// Reads options that src/engine has already checked.
#pragma once

#include <napi.h>

#include "../loop/loop.h"

namespace picoveb {

Endpoint readEndpoint(Napi::Object options);
LoopOptions readLoopOptions(Napi::Object options);
TlsOptions readTlsOptions(Napi::Object options);

}  // namespace picoveb
