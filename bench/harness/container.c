// Runs a command under a seccomp filter like that of Docker's default profile. The calls below fail as they do there,
// and every other call pays for passing a filter.
// Usage: container [--allow-io-uring] COMMAND [ARGUMENT ...]
#define _GNU_SOURCE
#include <errno.h>
#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#if defined(__x86_64__)
#define ARCHITECTURE AUDIT_ARCH_X86_64
#elif defined(__aarch64__)
#define ARCHITECTURE AUDIT_ARCH_AARCH64
#else
#error "Name this architecture's AUDIT_ARCH here"
#endif

static const int kRing[] = {SYS_io_uring_setup, SYS_io_uring_enter, SYS_io_uring_register};
static const int kRefused[] = {
    SYS_acct,         SYS_add_key,    SYS_bpf,        SYS_clock_settime, SYS_delete_module,     SYS_finit_module,
    SYS_init_module,  SYS_kcmp,       SYS_kexec_load, SYS_keyctl,        SYS_get_mempolicy,     SYS_mbind,
    SYS_mount,        SYS_move_pages, SYS_pivot_root, SYS_quotactl,      SYS_open_by_handle_at, SYS_perf_event_open,
    SYS_reboot,       SYS_setns,      SYS_swapoff,    SYS_swapon,        SYS_request_key,       SYS_set_mempolicy,
    SYS_settimeofday, SYS_umount2,    SYS_unshare,    SYS_userfaultfd};

static struct sock_filter rules[128];
static unsigned short count;

static void add(unsigned short code, unsigned operand, unsigned char if_true, unsigned char if_false) {
  rules[count++] = (struct sock_filter){code, if_true, if_false, operand};
}

static void refuse(int call, int error) {
  add(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 1);
  add(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | error, 0, 0);
}

int main(int argc, char** argv) {
  int allows_ring = argc > 1 && strcmp(argv[1], "--allow-io-uring") == 0;
  char** command = argv + 1 + allows_ring;
  if (!*command) return fputs("usage: container [--allow-io-uring] COMMAND [ARGUMENT ...]\n", stderr), 2;

  add(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, arch), 0, 0);
  add(BPF_JMP | BPF_JEQ | BPF_K, ARCHITECTURE, 1, 0);
  add(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM, 0, 0);
  add(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr), 0, 0);
  for (size_t i = 0; i < sizeof kRefused / sizeof *kRefused; i++) refuse(kRefused[i], EPERM);
  for (size_t i = 0; !allows_ring && i < sizeof kRing / sizeof *kRing; i++) refuse(kRing[i], EPERM);
  // This error makes the C library fall back to clone.
  refuse(SYS_clone3, ENOSYS);
  add(BPF_RET | BPF_K, SECCOMP_RET_ALLOW, 0, 0);

  struct sock_fprog program = {count, rules};
  if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 || prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) != 0) {
    return perror("container: cannot apply the filter"), 1;
  }
  execvp(*command, command);
  return perror(*command), 1;
}
