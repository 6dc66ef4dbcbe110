// Reads one paced answer on each connection to its end, and prints how late its tokens came. A token's data is
// "<its index>@<the microsecond at which it was due>~", on the monotonic clock that all processes of a machine share.
// Usage: delays SECONDS PORT ROUND ANSWERS TOKENS UNCOUNTED
#include "client.h"

enum { kRest = 256 };

struct client {
  int fd, tokens, held;
  // What follows the last whole event.
  char rest[kRest];
};

static long long microseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1000000LL + now.tv_nsec / 1000;
}

static int ascending(const void* a, const void* b) { return *(const int*)a - *(const int*)b; }

int main(int argc, char** argv) {
  require(argc == 7, "usage: delays SECONDS PORT ROUND ANSWERS TOKENS UNCOUNTED");
  alarm(atoi(argv[1]));
  int port = atoi(argv[2]), count = atoi(argv[4]), due = atoi(argv[5]), uncounted = atoi(argv[6]);
  int poller = epoll_create1(0), running = count, counted = 0;
  struct client* clients = calloc(count, sizeof *clients);
  int* delays = calloc((size_t)count * due, sizeof *delays);
  long long first = 0, last = 0;
  static struct epoll_event events[kMaxEvents];
  static char buffer[kRest + 65536 + 1];

  for (int i = 0; i < count; i++) {
    // HTTP/1.0, so that no chunk's frame falls into an event.
    int length = snprintf(buffer, sizeof buffer, "GET /answers/%s-%d HTTP/1.0\r\n\r\n", argv[3], i);
    watch(poller, clients[i].fd = dial(port), i);
    send_all(clients[i].fd, buffer, length);
  }
  while (running > 0) {
    int ready = epoll_wait(poller, events, kMaxEvents, kPatienceSeconds * 1000);
    require(ready != 0, "an answer stalled");
    for (int i = 0; i < ready; i++) {
      struct client* client = &clients[events[i].data.u32];
      memcpy(buffer, client->rest, client->held);
      ssize_t got = recv(client->fd, buffer + client->held, 65536, 0);
      require(got > 0, "a response ended before its answer did");
      long long now = microseconds();
      buffer[client->held + got] = 0;
      char* event = buffer;
      for (char* end; (end = strstr(event, "\n\n")); event = end + 2) {
        *end = 0;
        char* data = strstr(event, "data: ");
        if (!data) continue;
        if (strstr(event, "event: end")) {
          require(client->tokens == due && strstr(data, "complete"), "an answer was not complete");
          close(client->fd);
          running--;
          continue;
        }
        require(strtol(data + 6, &data, 10) == client->tokens++, "a token was lost, repeated or misordered");
        if (client->tokens <= uncounted) continue;
        delays[counted++] = now - atoll(data + 1);
        if (!first) first = now;
        last = now;
      }
      client->held = strlen(event);
      require(client->held < kRest, "the server did not answer with events");
      memcpy(client->rest, event, client->held);
    }
  }
  qsort(delays, counted, sizeof *delays, ascending);
  printf("{\"p50\":%f,\"p99\":%f,\"rate\":%f}\n", delays[counted / 2] / 1e3, delays[(int)(counted * 0.99)] / 1e3,
         counted * 1e6 / (last - first));
}
