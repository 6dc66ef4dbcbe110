// What the C loads share. Any surprise ends the load with a message, and the harness then discards the run.
#pragma once
#define _GNU_SOURCE
#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

enum { kMaxEvents = 1024, kPatienceSeconds = 10 };

#define UPGRADE(path)                                                             \
  "GET " path                                                                     \
  " HTTP/1.1\r\nHost: 127.0.0.1\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n" \
  "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: cGljb3ZlYiBiZW5jaCBrZQ==\r\n\r\n"

static void require(int condition, const char* problem) {
  if (condition) return;
  fprintf(stderr, "%s\n", problem);
  _exit(1);
}

static void finish(int signal) {
  (void)signal;
  _exit(0);
}

// Bounds the load in time, and maps the count of finished work that the harness reads.
static inline volatile double* begin(const char* counter_file, int seconds) {
  signal(SIGINT, finish);
  signal(SIGALRM, finish);
  alarm(seconds);
  void* counter = mmap(NULL, sizeof(double), PROT_READ | PROT_WRITE, MAP_SHARED, open(counter_file, O_RDWR), 0);
  require(counter != MAP_FAILED, "cannot map the counter file");
  return counter;
}

static int dial(int port) {
  int fd = socket(AF_INET, SOCK_STREAM, 0), on = 1;
  require(fd >= 0, "out of descriptors: raise `ulimit -n` to 20000");
  setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){.tv_sec = kPatienceSeconds}, sizeof(struct timeval));
  // A reset leaves no TIME_WAIT to use up the next round's ports.
  setsockopt(fd, SOL_SOCKET, SO_LINGER, &(struct linger){.l_onoff = 1}, sizeof(struct linger));
  // The kernel's search for a free port is slow past 14,000 of them, so spread over loopback source addresses.
  struct sockaddr_in from = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK + fd / 4096)}};
  struct sockaddr_in to = {.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
  setsockopt(fd, IPPROTO_IP, IP_BIND_ADDRESS_NO_PORT, &on, sizeof on);
  require(bind(fd, (struct sockaddr*)&from, sizeof from) == 0, "cannot bind to loopback");
  require(connect(fd, (struct sockaddr*)&to, sizeof to) == 0, "cannot connect");
  return fd;
}

static void send_all(int fd, const void* bytes, size_t length) {
  require(send(fd, bytes, length, MSG_NOSIGNAL) == (ssize_t)length, "the server closed a connection");
}

// Reads a response's head, and drops what came with it.
static inline void expect_status(int fd, const char* status) {
  char head[4096];
  size_t length = 0;
  do {
    ssize_t got = recv(fd, head + length, sizeof head - length, 0);
    require(got > 0, "the server did not answer a request");
    length += got;
  } while (!memmem(head, length, "\r\n\r\n", 4));
  require(memcmp(head + strlen("HTTP/1.1 "), status, 3) == 0, "the server answered with the wrong status");
}

static void watch(int poller, int fd, int index) {
  epoll_ctl(poller, EPOLL_CTL_ADD, fd, &(struct epoll_event){.events = EPOLLIN, .data.u32 = index});
}
