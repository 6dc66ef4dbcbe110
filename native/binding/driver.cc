#include "driver.h"

namespace picoveb {
namespace {

template <typename Handle>
Driver& driverOf(Handle* handle) {
  return *static_cast<Driver*>(handle->data);
}

}  // namespace

Driver::Driver(Napi::Env env, std::unique_ptr<Loop> loop, Napi::Function onTurn, Napi::Object keep, Driver** owner)
    : env_(env),
      loop_(std::move(loop)),
      onTurn_(Napi::Persistent(onTurn)),
      keep_(Napi::Persistent(keep)),
      owner_(owner) {}

int Driver::start(Napi::Env env, std::unique_ptr<Loop> loop, Napi::Function onTurn, Napi::Object keep, Driver** owner) {
  uv_loop_t* uv = nullptr;
  napi_get_uv_event_loop(env, &uv);
  Driver* self = new Driver(env, std::move(loop), onTurn, keep, owner);
  // Only this handle asks the kernel, and so can fail, as when fs.epoll.max_user_watches is used up.
  if (int error = uv_poll_init(uv, &self->poll_, self->loop_->descriptor())) {
    delete self;
    return error;
  }
  self->attach(uv);
  *owner = self;
  return 0;
}

void Driver::attach(uv_loop_t* uv) {
  napi_async_init(env_, keep_.Value(), Napi::String::New(env_, "Picoveb"), &context_);
  // When a worker thread ends, Node waits for this hook, so the handles close before their loop does.
  napi_add_async_cleanup_hook(
      env_, [](napi_async_cleanup_hook_handle, void* self) { static_cast<Driver*>(self)->dispose(); }, this, &cleanup_);

  uv_prepare_init(uv, &prepare_);
  uv_idle_init(uv, &idle_);
  uv_timer_init(uv, &timer_);
  poll_.data = prepare_.data = idle_.data = timer_.data = this;
  uv_poll_start(&poll_, UV_READABLE, [](uv_poll_t* handle, int, int) { driverOf(handle).turn(Wake::Socket); });
  // Just before libuv sleeps: sends what timers and other callbacks wrote, so that they need schedule nothing.
  uv_prepare_start(&prepare_, [](uv_prepare_t* handle) {
    driverOf(handle).loop_->drain();
    driverOf(handle).schedule();
  });
}

Driver::~Driver() {
  if (cleanup_) napi_remove_async_cleanup_hook(cleanup_);
}

void Driver::dispose() {
  if (!owner_) return;
  *std::exchange(owner_, nullptr) = nullptr;
  auto closed = [](uv_handle_t* handle) {
    Driver& self = driverOf(handle);
    if (--self.openHandles_ > 0) return;
    napi_async_destroy(self.env_, self.context_);
    self.loop_.reset();
    self.onTurn_.Reset();
    self.keep_.Reset();
    delete &self;
  };
  uv_close(reinterpret_cast<uv_handle_t*>(&poll_), closed);
  uv_close(reinterpret_cast<uv_handle_t*>(&prepare_), closed);
  uv_close(reinterpret_cast<uv_handle_t*>(&idle_), closed);
  uv_close(reinterpret_cast<uv_handle_t*>(&timer_), closed);
}

void Driver::turn(Wake wake) {
  if (size_t records = loop_->gather(wake)) call(records);
  loop_->drain();
}

// The C API, since node-addon-api ends the process when a call fails in a worker that is being terminated.
void Driver::call(size_t records) {
  Napi::HandleScope scope(env_);
  napi_value count, error;
  napi_create_uint32(env_, records, &count);
  // Microtasks run before this returns, so a handler that awaits only settled promises answers in the same turn.
  napi_status status = napi_make_callback(env_, context_, keep_.Value(), onTurn_.Value(), 1, &count, nullptr);
  if (status == napi_pending_exception && napi_get_and_clear_last_exception(env_, &error) == napi_ok) {
    napi_fatal_exception(env_, error);
  }
}

// It runs in every round of libuv, so it calls libuv only for a change.
void Driver::schedule() {
  // An idle handle keeps libuv from sleeping.
  if (bool busy = loop_->busy(); busy != std::exchange(idling_, busy)) {
    busy ? uv_idle_start(&idle_, [](uv_idle_t* handle) { driverOf(handle).turn(Wake::Work); }) : uv_idle_stop(&idle_);
  }
  if (uint32_t tick = loop_->tickMs(); tick != std::exchange(tickMs_, tick)) {
    auto ticked = [](uv_timer_t* handle) { driverOf(handle).turn(Wake::Tick); };
    tick ? uv_timer_start(&timer_, ticked, tick, tick) : uv_timer_stop(&timer_);
  }
}

}  // namespace picoveb
