#pragma once

#include <napi.h>

namespace picoveb {

// encodeUtf8(text, bytes, at) does what Buffer's utf8Write does, given room for three bytes a unit.
Napi::Value encodeUtf8(const Napi::CallbackInfo& info);

}  // namespace picoveb
