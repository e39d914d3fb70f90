/* For programs that check themselves: each failed check prints a line, and the last line counts them all. */
#pragma once
#include <errno.h>
#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <ucontext.h>

enum { PAGE = 4096 };

static int checks_made, checks_failed;

static inline void check_equal(uint64_t actual, uint64_t expected, const char *what, int line) {
  __atomic_fetch_add(&checks_made, 1, __ATOMIC_RELAXED);
  if (actual == expected) return;
  __atomic_fetch_add(&checks_failed, 1, __ATOMIC_RELAXED);
  printf("line %d: %s is %#lx, not %#lx\n", line, what, actual, expected);
}

#define CHECK_EQUAL(actual, expected) check_equal((uint64_t)(actual), (uint64_t)(expected), #actual, __LINE__)
#define CHECK(condition) check_equal(!!(condition), 1, #condition, __LINE__)
#define CHECK_FAILS(call, error) (errno = 0, CHECK_EQUAL(call, -1), CHECK_EQUAL(errno, error))

static inline int finish_checks(void) {
  printf("%d checks, %d failed\n", checks_made, checks_failed);
  return checks_failed > 0;
}

static struct {
  sigjmp_buf resume;
  int signal, code;
  uint64_t address;
  mcontext_t context;
} fault;

static inline void note_fault(int signal, siginfo_t *info, void *context) {
  fault.signal = signal;
  fault.code = info->si_code;
  fault.address = (uint64_t)info->si_addr;
  fault.context = ((ucontext_t *)context)->uc_mcontext;
  siglongjmp(fault.resume, 1);
}

/* Runs the statement, and gives the signal that it raised, or 0. `fault` has the details. */
#define SIGNAL_OF(...) \
  ({ \
    struct sigaction action = {.sa_sigaction = note_fault, .sa_flags = SA_SIGINFO}; \
    sigaction(SIGILL, &action, 0); \
    sigaction(SIGSEGV, &action, 0); \
    fault.signal = fault.code = 0; \
    if (!sigsetjmp(fault.resume, 1)) { \
      __VA_ARGS__; \
    } \
    signal(SIGILL, SIG_DFL); \
    signal(SIGSEGV, SIG_DFL); \
    fault.signal; \
  })

/* The end of `count` writable pages. The page there has the given protection. */
static inline unsigned char *edge_of_pages(int count, int protection) {
  unsigned char *start = mmap(0, (count + 1) * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  mprotect(start + count * PAGE, PAGE, protection);
  return start + count * PAGE;
}

static inline int has_facility(int bit) {
  unsigned char list[32] = {0};
  register long last __asm__("r0") = sizeof list / 8 - 1;
  __asm__("stfle %0" : "+Q"(list), "+d"(last) : : "cc");
  return list[bit / 8] >> (7 - bit % 8) & 1;
}
