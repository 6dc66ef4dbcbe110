// Each client asks for a streamed answer of EVENTS events, reads it to its end, and asks again. Counts events.
// Usage: answers COUNTER SECONDS PORT CLIENTS EVENTS
#include "client.h"

static const char kLastChunk[] = "\r\n0\r\n\r\n";
enum { kTail = sizeof kLastChunk - 1 };

struct client {
  int fd, events, begun;
  // The last bytes so far, since the last chunk may arrive in two reads.
  char tail[kTail];
};

static char request[128];

static void ask(struct client* client) {
  *client = (struct client){.fd = client->fd};
  send_all(client->fd, request, strlen(request));
}

int main(int argc, char** argv) {
  require(argc == 6, "usage: answers COUNTER SECONDS PORT CLIENTS EVENTS");
  volatile double* counter = begin(argv[1], atoi(argv[2]));
  int port = atoi(argv[3]), count = atoi(argv[4]), due = atoi(argv[5]), poller = epoll_create1(0);
  snprintf(request, sizeof request, "GET /answer HTTP/1.1\r\nHost: 127.0.0.1\r\nAccept: text/event-stream\r\n\r\n");
  struct client* clients = calloc(count, sizeof *clients);
  static struct epoll_event events[kMaxEvents];
  static char buffer[kTail + 65536];
  char* input = buffer + kTail;

  for (int i = 0; i < count; i++) {
    watch(poller, clients[i].fd = dial(port), i);
    ask(&clients[i]);
  }
  for (;;) {
    int ready = epoll_wait(poller, events, kMaxEvents, kPatienceSeconds * 1000);
    require(ready != 0, "an answer stalled");
    for (int i = 0; i < ready; i++) {
      int index = events[i].data.u32;
      struct client* client = &clients[index];
      ssize_t got = recv(client->fd, input, sizeof buffer - kTail, 0);
      require(got >= 0, "the server broke a connection");
      require(client->begun++ || (got > 12 && memcmp(input + 9, "200", 3) == 0), "the server did not answer with 200");
      // Each event's data holds one tilde, and nothing else in the response does.
      for (char* at = input; (at = memchr(at, '~', input + got - at)); at++) client->events++, ++*counter;
      memcpy(buffer, client->tail, kTail);
      memcpy(client->tail, buffer + got, kTail);
      if (got > 0 && memcmp(client->tail, kLastChunk, kTail) != 0) continue;
      require(client->events == due, "an answer had the wrong number of events");
      // A server that marks the end by closing needs a new connection for each answer.
      if (got == 0) {
        close(client->fd);
        watch(poller, client->fd = dial(port), index);
      }
      ask(client);
    }
  }
}
