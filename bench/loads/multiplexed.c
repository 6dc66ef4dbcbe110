// Holds subscribers as streams of HTTP/2, 100 to a connection. Asks for BURST events, waits until every subscriber has
// them all, and asks again. Counts deliveries; with a BURST of 0 it stays idle, and counts subscribers.
// Usage: multiplexed COUNTER SECONDS PORT SUBSCRIBERS BURST
#include "client.h"

enum { kStreams = 100, kFrameHead = 9, kInput = 65536 };
enum { kData = 0, kHeaders = 1, kReset = 3, kSettings = 4, kGoAway = 7, kWindow = 8 };
enum { kEndStream = 1, kAck = 1, kEndHeaders = 4, kGet = 0x82, kPost = 0x83 };

struct Link {
  int fd, kept;
  long heads, events[kStreams];
  unsigned char input[kInput];
};

static void send_frame(int fd, int type, int flags, int stream, const void* payload, int size) {
  unsigned char frame[256] = {0, 0, size, type, flags, stream >> 24, stream >> 16, stream >> 8, stream};
  memcpy(frame + kFrameHead, payload, size);
  send_all(fd, frame, kFrameHead + size);
}

// Its windows are as wide as they can be, which no round uses up.
static int open_link(int port) {
  int fd = dial(port);
  send_all(fd, "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", 24);
  send_frame(fd, kSettings, 0, 0, "\x00\x04\x7f\xff\xff\xff", 6);
  send_frame(fd, kWindow, 0, 0, "\x7f\xff\x00\x00", 4);
  return fd;
}

// The method, the scheme and both names are in HPACK's static table.
static void request(int fd, int stream, int method, const char* path) {
  char block[128];
  int size = sprintf(block, "%c\x86\x01\x09%s\x04%c%s", method, "127.0.0.1", (int)strlen(path), path);
  send_frame(fd, kHeaders, kEndStream | kEndHeaders, stream, block, size);
}

// Each event's data ends in a tilde, which nothing else in a stream's body holds. No stream may have more than `most`.
static int read_frames(struct Link* link, long most) {
  ssize_t got = recv(link->fd, link->input + link->kept, kInput - link->kept, 0);
  require(got > 0, "the server closed a connection");
  unsigned char *at = link->input, *end = at + link->kept + got;
  int count = 0;
  for (int size; end - at >= kFrameHead && end - at >= kFrameHead + (size = at[1] << 8 | at[2]);) {
    int type = at[3], flags = at[4], stream = at[7] << 8 | at[8];
    at += kFrameHead;
    require(type != kReset && type != kGoAway, "the server ended a stream");
    if (type == kSettings && !(flags & kAck)) send_frame(link->fd, kSettings, kAck, 0, "", 0);
    link->heads += type == kHeaders;
    for (unsigned char* found = at; type == kData && (found = memchr(found, '~', at + size - found));
         found++, count++) {
      require(++link->events[stream / 2 % kStreams] <= most, "a subscriber got more events than were published");
    }
    at += size;
  }
  memmove(link->input, at, link->kept = end - at);
  return count;
}

int main(int argc, char** argv) {
  require(argc == 6, "usage: multiplexed COUNTER SECONDS PORT SUBSCRIBERS BURST");
  volatile double* counter = begin(argv[1], atoi(argv[2]));
  int port = atoi(argv[3]), count = atoi(argv[4]), burst = atoi(argv[5]), poller = epoll_create1(0);
  require(count % kStreams == 0, "the subscribers must come in hundreds");
  struct Link* links = calloc(count / kStreams + 1, sizeof *links);
  static struct epoll_event events[kMaxEvents];

  for (int i = 0; i < count / kStreams; i++) {
    watch(poller, links[i].fd = open_link(port), i);
    for (int stream = 0; stream < kStreams; stream++) request(links[i].fd, 2 * stream + 1, kGet, "/events");
    while (links[i].heads < kStreams) read_frames(&links[i], 0);
  }

  if (burst == 0) *counter = count;
  while (burst == 0) {
    int ready = epoll_wait(poller, events, kMaxEvents, -1);
    for (int i = 0; i < ready; i++) read_frames(&links[events[i].data.u32], 0);
  }

  char path[32];
  sprintf(path, "/publish/%d", burst);
  struct Link* publisher = &links[count / kStreams];
  publisher->fd = open_link(port);
  for (long round = 1;; round++) {
    request(publisher->fd, 2 * round - 1, kPost, path);
    for (long due = (long)count * burst; due > 0;) {
      int ready = epoll_wait(poller, events, kMaxEvents, kPatienceSeconds * 1000);
      require(ready != 0, "a subscriber missed an event");
      for (int i = 0; i < ready; i++) {
        int got = read_frames(&links[events[i].data.u32], round * burst);
        due -= got;
        *counter += got;
      }
    }
    while (publisher->heads < round) read_frames(publisher, 0);
  }
}
