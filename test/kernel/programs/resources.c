#include "report.h"
#include <linux/futex.h>
#include <linux/membarrier.h>
#include <sys/msg.h>
#include <sys/personality.h>
#include <sys/prctl.h>
#include <sys/stat.h>

static long number_after(const char *path, const char *label) { return atol(strstr(slurp(path), label) + strlen(label)); }
static void limit_data(long soft) { setrlimit(RLIMIT_DATA, &(struct rlimit){soft, RLIM_INFINITY}); }

static void data_limit(void) {
  char *reserved = map_pages(8192, PROT_NONE, MAP_PRIVATE);
  limit_data(16 << 20);
  TRY(map_pages(8192, READ_WRITE, MAP_PRIVATE));
  TRY(map_pages(8192, READ_WRITE, MAP_SHARED));
  SHOW(mprotect(reserved, 8192 * PAGE, READ_WRITE));
  SHOW(mprotect(reserved, 8192 * PAGE, PROT_READ));
  SHOW(mprotect(reserved, PAGE, READ_WRITE));
  TRY(sbrk(32 << 20));
  limit_data(0);
  TRY(sbrk(PAGE));
  TRY(map_pages(1, READ_WRITE, MAP_PRIVATE));
}

static void locking(void) {
  unsigned char *pages = (void *)map_pages(4, READ_WRITE, MAP_PRIVATE), resident;
  SHOW(mlock(pages, 2 * PAGE));
  SHOW(mlock(pages + PAGE, 2 * PAGE));
  SHOW(number_after("/proc/self/status", "VmLck:"));
  SHOW(mincore(pages, PAGE, &resident) ?: resident & 1);
  SHOW(madvise(pages, PAGE, MADV_DONTNEED));
  SHOW(msync(pages, PAGE, MS_INVALIDATE));
  IN_CHILD(SHOW(number_after("/proc/self/status", "VmLck:")));
  SHOW(munlock(pages, PAGE));
  map_pages(1, READ_WRITE, MAP_PRIVATE | MAP_LOCKED);
  SHOW(number_after("/proc/self/smaps_rollup", "Rss:") > 0);
  SHOW(number_after("/proc/self/status", "VmLck:"));
  SHOW(munlockall() ?: number_after("/proc/self/status", "VmLck:"));
}

static void read_only_zeros(void) {
  SHOW(mprotect(mmap(NULL, PAGE, PROT_READ, MAP_SHARED, open("/dev/zero", O_RDONLY), 0), PAGE, PROT_WRITE));
}

static void scheduling(void) {
  SHOW(sched_setscheduler(0, SCHED_BATCH | SCHED_RESET_ON_FORK, &(struct sched_param){0}));
  SHOW(sched_setparam(0, &(struct sched_param){0}) ?: sched_getscheduler(0));
  IN_CHILD(SHOW(sched_getscheduler(0)));
  prctl(PR_SET_TIMERSLACK, 70000);
  IN_CHILD(prctl(PR_SET_TIMERSLACK, 1), prctl(PR_SET_TIMERSLACK, 0), SHOW(prctl(PR_GET_TIMERSLACK)));
  struct timeval limit = {0, 10};
  personality(STICKY_TIMEOUTS);
  SHOW(select(0, NULL, NULL, NULL, &limit) ?: limit.tv_usec);
  SHOW(prctl(PR_GET_NO_NEW_PRIVS, 1, 0, 0, 0));
  SHOW(syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0));
  SHOW(syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0));
  SHOW(syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0));
}

static double seconds(struct timeval time) { return time.tv_sec + time.tv_usec / 1e6; }

// Each loop ends only if its kind of time is counted.
static void cpu_time(void) {
  static char zeros[1 << 20];
  struct rusage usage;
  int zero = open("/dev/zero", O_RDONLY);
  do read(zero, zeros, sizeof zeros), getrusage(RUSAGE_SELF, &usage);
  while (seconds(usage.ru_stime) < 0.02);
  do {
    for (volatile int count = 0; count < 100000; count++) {}
    getrusage(RUSAGE_SELF, &usage);
  } while (seconds(usage.ru_utime) < 0.02);
}

static void wide_values(void) {
  struct { long type; char text[8]; } message = {0x7ffffffffffffffd, "far"};
  int queue = msgget(IPC_PRIVATE, 0600);
  msgsnd(queue, &message, 4, 0);
  message.type--;
  msgsnd(queue, &message, 3, 0);
  SHOW(msgrcv(queue, &message, 8, 0x7ffffffffffffffe, IPC_NOWAIT));
  SHOW(msgrcv(queue, &message, 8, 0x7ffffffffffffffc, IPC_NOWAIT));
  SHOW(message.type);
  SHOW(msgrcv(queue, &message, 8, 0, MSG_COPY));
  msgctl(queue, IPC_RMID, NULL);
  SHOW(msync(MAP_FAILED, PAGE, MS_SYNC));
  struct sigaction old;
  handle(SIGUSR1, (void *)-3L, 0);
  sigaction(SIGUSR1, NULL, &old);
  SHOW(old.sa_handler);
}

static void own_files(void) {
  static long word = 42;
  long copy = 0, memory = open("/proc/self/mem", O_RDWR), before = number_after("/proc/self/io", "wchar:");
  uint64_t entry;
  pwrite(memory, &(long){43}, 8, (long)&word);
  SHOW(number_after("/proc/self/io", "wchar:") - before);
  SHOW(pread(memory, &copy, 8, (long)&word));
  SHOW(copy);
  SHOW(pread(memory, &copy, 8, 0));
  SHOW(pread(open("/proc/self/pagemap", O_RDONLY), &entry, 8, (long)&word / PAGE * 8));
  SHOW(entry >> 63);
  struct stat one, other;
  stat("/proc/self/ns/pid", &one), stat("/proc/thread-self/ns/pid", &other);
  SHOW(one.st_ino == other.st_ino);
  SHOW(stat("/proc/self/task", &one) ?: one.st_nlink);
  SHOW(write(open("/proc/self/coredump_filter", O_WRONLY), "0x7\n", 4));
  dprintf(1, "%s", slurp("/proc/self/coredump_filter"));
}

static void awaiting_two_words(void) {
  uint32_t *words = (void *)map_pages(1, READ_WRITE, MAP_SHARED);
  struct futex_waitv list[2] = {{0, (long)words, FUTEX_32}, {1, (long)(words + 1), FUTEX_32}};
  SHOW(syscall(SYS_futex_waitv, list, 2, 0, NULL, 0));
  words[1] = 1;
  SHOW(syscall(SYS_futex_waitv, list, 2, 0, &(struct timespec){0}, CLOCK_MONOTONIC));
  pid_t waiter = SPAWN(_exit(syscall(SYS_futex_waitv, list, 2, 0, NULL, 0)));
  await_state(waiter, 'S');
  syscall(SYS_futex, words + 1, FUTEX_WAKE, 1);
  show_end("the waiter", waiter);
}

int main(void) {
  IN_CHILD(data_limit());
  IN_CHILD(locking());
  IN_CHILD(scheduling());
  IN_CHILD(alarm(20), cpu_time());
  read_only_zeros();
  wide_values();
  own_files();
  awaiting_two_words();
}
