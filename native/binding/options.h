// Reads options that src/engine has already checked.
#pragma once

#include <napi.h>

#include "../io/socket.h"
#include "../loop/options.h"
#include "../tls/context.h"

namespace picoveb {

Endpoint readEndpoint(Napi::Object options);
LoopOptions readLoopOptions(Napi::Object options);
TlsOptions readTlsOptions(Napi::Object options);

}  // namespace picoveb
