// Runs a Loop inside libuv, and makes each turn's one call into JavaScript.
#pragma once

#include <napi.h>
#include <uv.h>

#include "../loop/loop.h"

namespace picoveb {

// Deletes itself once libuv has let go of its handles, which is after any turn that disposes of it.
class Driver {
 public:
  // `keep` owns the shared memory, and is the turns' async resource. `owner` points to the driver until that is
  // disposed of. Returns 0 or a negative errno.
  static int start(Napi::Env env, std::unique_ptr<Loop> loop, Napi::Function onTurn, Napi::Object keep, Driver** owner);
  Loop& loop() { return *loop_; }
  void dispose();

 private:
  Driver(Napi::Env env, std::unique_ptr<Loop> loop, Napi::Function onTurn, Napi::Object keep, Driver** owner);
  ~Driver();
  void attach(uv_loop_t* uv);
  void turn(Wake wake);
  void call(size_t records);
  void schedule();

  napi_env env_;
  std::unique_ptr<Loop> loop_;
  Napi::FunctionReference onTurn_;
  Napi::ObjectReference keep_;
  Driver** owner_;
  napi_async_context context_ = nullptr;
  napi_async_cleanup_hook_handle cleanup_ = nullptr;
  uv_poll_t poll_;
  uv_prepare_t prepare_;
  uv_idle_t idle_;
  uv_timer_t timer_;
  int openHandles_ = 4;
  bool idling_ = false;
  uint32_t tickMs_ = 0;
};

}  // namespace picoveb
