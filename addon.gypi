{
  "variables": {
    # "epoll" or "kqueue". On Linux, kqueue needs libkqueue in CXXFLAGS and LDFLAGS.
    "picoveb_poller%": "<!(node -p \"process.env.PICOVEB_POLLER || (process.platform === 'linux' ? 'epoll' : 'kqueue')\")"
  },
  "targets": [
    {
      "target_name": "picoveb",
      "sources": [
        "native/binding/addon.cc",
        "native/binding/driver.cc",
        "native/binding/encode.cc",
        "native/binding/escape.cc",
        "native/binding/options.cc",
        "native/http1/llhttp.cc",
        "native/http1/request_head.cc",
        "native/http1/request_parser.cc",
        "native/http1/response_head.cc",
        "native/http2/nghttp2.cc",
        "native/http2/request_fields.cc",
        "native/http2/response_fields.cc",
        "native/http2/session.cc",
        "native/http2/trial.cc",
        "native/io/batch_aio.cc",
        "native/io/batch_io.cc",
        "native/io/batch_ring.cc",
        "native/io/envelope.cc",
        "native/io/poller_<(picoveb_poller).cc",
        "native/io/send_queue.cc",
        "native/io/socket.cc",
        "native/loop/acceptor.cc",
        "native/loop/channels.cc",
        "native/loop/closer.cc",
        "native/loop/connections.cc",
        "native/loop/deflate_writer.cc",
        "native/loop/http1_reader.cc",
        "native/loop/http2_reader.cc",
        "native/loop/http2_writer.cc",
        "native/loop/loop.cc",
        "native/loop/outbox.cc",
        "native/loop/output.cc",
        "native/loop/reader.cc",
        "native/loop/sender.cc",
        "native/loop/stream_timers.cc",
        "native/loop/streams.cc",
        "native/loop/timers.cc",
        "native/loop/websocket_reader.cc",
        "native/tls/context.cc",
        "native/tls/session.cc",
        "native/websocket/deflater.cc",
        "native/websocket/frame_parser.cc",
        "native/websocket/inflater.cc",
        "native/websocket/trial.cc"
      ],
      "include_dirs": ["<!(node -p \"require('node-addon-api').include_dir\")"],
      "defines": ["NAPI_VERSION=9", "NAPI_DISABLE_CPP_EXCEPTIONS"],
      "cflags_cc": ["-std=c++17", "-Wall", "-Wextra", "-fvisibility=hidden"],
      # OpenSSL's BIO callbacks are made once for the process, so the addon must outlive the thread that loaded it.
      "ldflags": ["-Wl,-z,nodelete", "-Wl,-z,lazy"],
      "xcode_settings": {
        "CLANG_CXX_LANGUAGE_STANDARD": "c++17",
        "GCC_SYMBOLS_PRIVATE_EXTERN": "YES",
        "MACOSX_DEPLOYMENT_TARGET": "11.0"
      },
      # The debug build is the one of "npm run test:sanitize".
      "configurations": {
        "Debug": {
          "cflags_cc": ["-O1", "-fno-omit-frame-pointer", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"],
          "defines": ["_GLIBCXX_ASSERTIONS"],
          "ldflags": ["-fsanitize=address,undefined"]
        }
      },
      "conditions": [["OS=='linux' and picoveb_poller=='kqueue'", {"libraries": ["-lkqueue"]}]]
    }
  ]
}
