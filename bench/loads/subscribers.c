// Holds subscribers. Asks for BURST events, waits until every subscriber has them all, and asks again, at most
// once in PERIOD milliseconds. Counts deliveries; with a BURST of 0 it stays idle, and counts subscribers.
// Usage: subscribers COUNTER SECONDS PORT SUBSCRIBERS BURST PERIOD sse|websocket
#include "client.h"

// Subscribers connect in groups that fit every server's accept queue.
enum { kGroup = 128 };

static const char kSubscribe[] = "GET /events HTTP/1.1\r\nHost: 127.0.0.1\r\nAccept: text/event-stream\r\n\r\n";

static long microseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

// Each event's data ends in a tilde, which nothing else in the stream holds. Nor does a chunk's framing, so the count
// is the same however events are put into chunks, and with none. Nor does the header of so short a WebSocket frame.
static int read_events(int fd) {
  static char input[65536];
  ssize_t got = recv(fd, input, sizeof input, 0);
  require(got > 0, "the server closed a stream");
  // A chunked stream can end while its connection stays open.
  require(got < 5 || memcmp(input + got - 5, "0\r\n\r\n", 5) != 0, "the server ended a stream");
  int count = 0;
  for (char* at = input; (at = memchr(at, '~', input + got - at)); at++) count++;
  return count;
}

int main(int argc, char** argv) {
  require(argc == 8, "usage: subscribers COUNTER SECONDS PORT SUBSCRIBERS BURST PERIOD sse|websocket");
  int sockets = strcmp(argv[7], "websocket") == 0;
  const char* opening = sockets ? UPGRADE("/room") : kSubscribe;
  volatile double* counter = begin(argv[1], atoi(argv[2]));
  int port = atoi(argv[3]), count = atoi(argv[4]), burst = atoi(argv[5]), poller = epoll_create1(0);
  long period = atol(argv[6]) * 1000;
  int* fds = calloc(count, sizeof *fds);
  long* received = calloc(count, sizeof *received);
  static struct epoll_event events[kMaxEvents];

  for (int first = 0; first < count; first += kGroup) {
    int end = first + kGroup < count ? first + kGroup : count;
    for (int i = first; i < end; i++) send_all(fds[i] = dial(port), opening, strlen(opening));
    for (int i = first; i < end; i++) {
      expect_status(fds[i], sockets ? "101" : "200");
      watch(poller, fds[i], i);
    }
  }

  if (burst == 0) *counter = count;
  while (burst == 0) {
    int ready = epoll_wait(poller, events, kMaxEvents, -1);
    for (int i = 0; i < ready; i++) read_events(fds[events[i].data.u32]);
  }

  char publish[128];
  snprintf(publish, sizeof publish, "POST /publish/%d HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: 0\r\n\r\n", burst);
  int publisher = dial(port);
  for (long published = burst;; published += burst) {
    long next = microseconds() + period;
    send_all(publisher, publish, strlen(publish));
    for (long due = (long)count * burst; due > 0;) {
      int ready = epoll_wait(poller, events, kMaxEvents, kPatienceSeconds * 1000);
      require(ready != 0, "a subscriber missed an event");
      for (int i = 0; i < ready; i++) {
        int index = events[i].data.u32, got = read_events(fds[index]);
        require((received[index] += got) <= published, "a subscriber got more events than were published");
        due -= got;
        *counter += got;
      }
    }
    expect_status(publisher, "204");
    long early = next - microseconds();
    if (early > 0) usleep(early);
  }
}
