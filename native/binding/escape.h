#pragma once

#include <napi.h>

namespace picoveb {

// (page, spans, count, entities): the page with the characters in its spans replaced. See src/engine/span-escaper.ts.
Napi::Value escapeSpans(const Napi::CallbackInfo& info);

}  // namespace picoveb
