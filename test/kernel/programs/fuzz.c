// Misbehaves at random: "calls SEED" makes system calls with odd arguments, and "bytes SEED" runs random code.
#include "report.h"
#include <setjmp.h>
#include <sys/time.h>

#define COUNT(array) (sizeof array / sizeof *array)
#define ARENA_PAGES 8
#define HIGHEST_CALL 470

static uint64_t state;
static char *arena;
static uint32_t thread_pointer[2];
static sigjmp_buf next_round;

static uint64_t next(void) {
  state = state * 6364136223846793005u + 1442695040888963407u;
  return state >> 32 | state << 32;
}

static long below(long limit) { return next() % limit; }

static long odd_value(void) {
  static const char *paths[] = {
    "", ".", "..", "/", "file", "folder", "folder/new", "new", "up", "up/outside", "../outside", "/../../outside",
    "absolute", "/tmp", "/tmp/new", "/dev/null", "/dev/zero", "/dev/ptmx", "/proc/self/maps", "/proc/self/fd/3",
    "/proc/self/root/../outside", "/proc/self/cwd/..", "user.name",
  };
  static const long edges[] = {-1, -2, -100, 0x7fffffff, 0x80000000, 0xffffffff, 1L << 53, INT64_MAX, INT64_MIN, -PAGE};
  switch (below(12)) {
  case 0: case 1: return 0;
  case 2: case 3: case 4: return below(12);
  case 5: return (long)paths[below(COUNT(paths))];
  case 6: case 7: return (long)arena + 8 * below(ARENA_PAGES * PAGE / 8);
  case 8: return (long)arena + PAGE * below(ARENA_PAGES + 1);
  case 9: return edges[below(COUNT(edges))];
  case 10: return 1L << below(below(4) ? 24 : 64) | below(4);
  default: return next() >> below(64);
  }
}

static int is_spared(long number, const long *values) {
  // The limit on file size protects the host's disk, and the others would only end the run early.
  return (number == SYS_setrlimit && (int)values[0] == RLIMIT_FSIZE) || (number == SYS_prlimit64 && (int)values[1] == RLIMIT_FSIZE) ||
         number == SYS_exit || number == SYS_exit_group || number == SYS_sigreturn || number == SYS_rt_sigreturn;
}

static void make_call(void) {
  static pid_t first;
  first = first ?: getpid();
  long number = below(HIGHEST_CALL), values[6];
  for (int index = 0; index < 6; index++) values[index] = odd_value();
  if (!is_spared(number, values)) syscall(number, values[0], values[1], values[2], values[3], values[4], values[5]);
  if (getpid() != first) _exit(0);
}

static void run_bytes(void) {
  static uint16_t *code;
  code = code ?: (void *)map_pages(1, READ_WRITE | PROT_EXEC, MAP_PRIVATE);
  for (int index = 0; index < 32; index++) code[index] = next();
  ((void (*)(long, long, long, long, long))code)(odd_value(), odd_value(), odd_value(), odd_value(), odd_value());
}

static void ignore(int signal) {}

static void start_again(int signal) {
  // Random code may have changed the thread pointer in these two access registers.
  __asm__ volatile("lam %%a0,%%a1,%0" : : "Q"(thread_pointer) : "memory");
  siglongjmp(next_round, 1);
}

int main(int argc, char **argv) {
  static volatile int round;
  int runs_bytes = !strcmp(argv[1], "bytes");
  state = atol(argv[2]);
  setrlimit(RLIMIT_FSIZE, &(struct rlimit){1 << 20, 1 << 20});
  arena = map_pages(ARENA_PAGES, READ_WRITE, MAP_PRIVATE);
  for (int index = 0; index < ARENA_PAGES * PAGE / 8; index++) ((long *)arena)[index] = odd_value();
  open("file", O_RDWR), open("folder", O_RDONLY), open("/tmp/file", O_RDWR | O_CREAT, 0600), pipe((int[2]){});

  sigaltstack(&(stack_t){.ss_sp = map_pages(16, READ_WRITE, MAP_PRIVATE), .ss_size = 16 * PAGE}, NULL);
  __asm__ volatile("stam %%a0,%%a1,%0" : "=Q"(thread_pointer));
  for (int signal = 1; signal <= SIGRTMAX; signal++) {
    int is_fault = signal == SIGSEGV || signal == SIGILL || signal == SIGFPE || signal == SIGBUS;
    handle(signal, runs_bytes || is_fault ? start_again : ignore, SA_ONSTACK);
  }
  if (!sigsetjmp(next_round, 1)) ualarm(2000, 2000);
  while (round++ < 1000) runs_bytes ? run_bytes() : make_call();
  _exit(0);
}
