#include "nghttp2.h"

#include "../symbol.h"

namespace picoveb {
namespace {

Nghttp2 load() {
  Nghttp2 api{};
  auto find = [&](auto& function, const char* name) {
    if (!findSymbol(function, name)) api.missing = name;
  };
  find(api.newCallbacks, "nghttp2_session_callbacks_new");
  find(api.freeCallbacks, "nghttp2_session_callbacks_del");
  find(api.onBeginFields, "nghttp2_session_callbacks_set_on_begin_headers_callback");
  find(api.onField, "nghttp2_session_callbacks_set_on_header_callback");
  find(api.onFrame, "nghttp2_session_callbacks_set_on_frame_recv_callback");
  find(api.onData, "nghttp2_session_callbacks_set_on_data_chunk_recv_callback");
  find(api.onClose, "nghttp2_session_callbacks_set_on_stream_close_callback");
  find(api.newOptions, "nghttp2_option_new");
  find(api.freeOptions, "nghttp2_option_del");
  find(api.noHttpMessaging, "nghttp2_option_set_no_http_messaging");
  find(api.noAutoWindowUpdate, "nghttp2_option_set_no_auto_window_update");
  find(api.maxContinuations, "nghttp2_option_set_max_continuations");
  find(api.maxSentFields, "nghttp2_option_set_max_send_header_block_length");
  find(api.resetRate, "nghttp2_option_set_stream_reset_rate_limit");
  find(api.newServer, "nghttp2_session_server_new2");
  find(api.freeSession, "nghttp2_session_del");
  find(api.receive, "nghttp2_session_mem_recv2");
  find(api.send, "nghttp2_session_mem_send2");
  find(api.wantsRead, "nghttp2_session_want_read");
  find(api.wantsWrite, "nghttp2_session_want_write");
  find(api.streamData, "nghttp2_session_get_stream_user_data");
  find(api.setStreamData, "nghttp2_session_set_stream_user_data");
  find(api.lastStream, "nghttp2_session_get_last_proc_stream_id");
  find(api.peerWindow, "nghttp2_session_get_stream_remote_window_size");
  find(api.setWindow, "nghttp2_session_set_local_window_size");
  find(api.consumeConnection, "nghttp2_session_consume_connection");
  find(api.consumeStream, "nghttp2_session_consume_stream");
  find(api.resume, "nghttp2_session_resume_data");
  find(api.setPriority, "nghttp2_session_change_extpri_stream_priority");
  find(api.submitSettings, "nghttp2_submit_settings");
  find(api.submitResponse, "nghttp2_submit_response2");
  find(api.submitFields, "nghttp2_submit_headers");
  find(api.submitReset, "nghttp2_submit_rst_stream");
  find(api.submitPing, "nghttp2_submit_ping");
  find(api.submitNotice, "nghttp2_submit_shutdown_notice");
  find(api.submitGoAway, "nghttp2_submit_goaway");
  find(api.isName, "nghttp2_check_header_name");
  find(api.isMethod, "nghttp2_check_method");
  find(api.isPath, "nghttp2_check_path");
  findSymbol(api.glitchRate, "nghttp2_option_set_glitch_rate_limit");
  return api;
}

}  // namespace

const Nghttp2& Nghttp2::get() {
  static const Nghttp2 api = load();
  return api;
}

}  // namespace picoveb
