// Runs a command with system calls refused. Usage: refuse NAME=ERRNO ... -- COMMAND [ARGUMENT ...]
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

// A call is refused if its `argument` is between `least` and `most`.
static const struct {
  const char* name;
  unsigned call, argument, least, most;
} kKnown[] = {
    {"io_uring_setup", __NR_io_uring_setup, 0, 0, -1},
    // libuv dies if a ring that it has made is refused. Its calls wait for completions, and Picoveb's first does not.
    {"io_uring_enter", __NR_io_uring_enter, 2, 0, 0},
    {"io_setup", __NR_io_setup, 0, 0, -1},
    {"io_submit", __NR_io_submit, 1, 0, -1},
    // Lets the probe through, which submits one operation at a time.
    {"io_submit_batch", __NR_io_submit, 1, 2, -1},
    {"io_destroy", __NR_io_destroy, 0, 0, -1},
    {"sendfile", __NR_sendfile, 0, 0, -1},
    // A send queue goes on by sendmsg.
    {"sendto", __NR_sendto, 0, 0, -1},
    {"FIONBIO", __NR_ioctl, 1, FIONBIO, FIONBIO},
};

int main(int argc, char** argv) {
  struct sock_filter rules[64], *next = rules;
  int at = 1;
  for (; at < argc && strcmp(argv[at], "--") != 0; at++) {
    const char* name = strtok(argv[at], "=");
    int error = atoi(strtok(NULL, "="));
    size_t i = 0;
    while (strcmp(kKnown[i].name, name) != 0) i++;
    struct sock_filter rule[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, kKnown[i].call, 0, 4),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args) + 8 * kKnown[i].argument),
        BPF_JUMP(BPF_JMP | BPF_JGE | BPF_K, kKnown[i].least, 0, 2),
        BPF_JUMP(BPF_JMP | BPF_JGT | BPF_K, kKnown[i].most, 1, 0),
        // An errno of 0 ends the process, for a call that must never be made.
        BPF_STMT(BPF_RET | BPF_K, error ? SECCOMP_RET_ERRNO | error : SECCOMP_RET_KILL_PROCESS)};
    memcpy(next, rule, sizeof rule);
    next += sizeof rule / sizeof *rule;
  }
  *next++ = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW);
  struct sock_fprog program = {next - rules, rules};
  if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) || prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program)) return 99;
  return execv(argv[at + 1], argv + at + 1);
}
