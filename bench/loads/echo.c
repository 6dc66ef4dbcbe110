// Keeps DEPTH text messages of 64 bytes in flight on each WebSocket, compares every echo, and counts them.
// Usage: echo COUNTER SECONDS PORT SOCKETS DEPTH
#include "client.h"

enum { kPayload = 64, kMasked = 6 + kPayload, kEcho = 2 + kPayload, kMaxDepth = 64 };

static const char kUpgrade[] = UPGRADE("/echo");

static unsigned char frames[kMaxDepth][kMasked], echoes[kMaxDepth + 1][kEcho], input[kMaxDepth * kEcho];

static void make_frames(void) {
  unsigned char frame[kMasked] = {0x81, 0x80 | kPayload, 0x3a, 0xc5, 0x17, 0x6e}, echo[kEcho] = {0x81, kPayload};
  for (int i = 0; i < kPayload; i++) {
    echo[2 + i] = 'a' + i % 26;
    frame[6 + i] = echo[2 + i] ^ frame[2 + i % 4];
  }
  for (int i = 0; i < kMaxDepth; i++) memcpy(frames[i], frame, kMasked);
  for (int i = 0; i <= kMaxDepth; i++) memcpy(echoes[i], echo, kEcho);
}

int main(int argc, char** argv) {
  require(argc == 6 && atoi(argv[5]) <= kMaxDepth, "usage: echo COUNTER SECONDS PORT SOCKETS DEPTH (64 at most)");
  volatile double* counter = begin(argv[1], atoi(argv[2]));
  int port = atoi(argv[3]), count = atoi(argv[4]), depth = atoi(argv[5]), poller = epoll_create1(0);
  int *fds = calloc(count, sizeof *fds), *partial = calloc(count, sizeof *partial);
  static struct epoll_event events[kMaxEvents];
  make_frames();

  for (int i = 0; i < count; i++) {
    send_all(fds[i] = dial(port), kUpgrade, strlen(kUpgrade));
    expect_status(fds[i], "101");
    watch(poller, fds[i], i);
  }
  for (int i = 0; i < count; i++) send_all(fds[i], frames, depth * kMasked);
  for (;;) {
    int ready = epoll_wait(poller, events, kMaxEvents, kPatienceSeconds * 1000);
    require(ready != 0, "the server stopped echoing");
    for (int i = 0; i < ready; i++) {
      int index = events[i].data.u32;
      ssize_t got = recv(fds[index], input, sizeof input, 0);
      require(got > 0, "the server closed a socket");
      require(memcmp(input, (unsigned char*)echoes + partial[index], got) == 0, "an echo differs from its message");
      int whole = (partial[index] + got) / kEcho;
      partial[index] = (partial[index] + got) % kEcho;
      *counter += whole;
      if (whole) send_all(fds[index], frames, whole * kMasked);
    }
  }
}
