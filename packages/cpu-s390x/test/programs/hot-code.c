/* Code that changes, and accesses that fault, long after the JIT has compiled them. */
#define _GNU_SOURCE
#include <unistd.h>

#include "../../../../test/programs/checks.h"

enum { HOT = 1000000, ROUNDS = 6, PAGES = 2048 };

typedef long loop(long count, int *target);

/* lghi %r1,0; 0: agfi %r1,STEP; brctg %r2,0b; lgr %r2,%r1; br %r14 */
static const unsigned char ADDER[] = {0xa7, 0x19, 0,    0,    0xc2, 0x18, 0, 0,    0,    0,
                                      0xa7, 0x27, 0xff, 0xfd, 0xb9, 0x04, 0, 0x21, 0x07, 0xfe};
/* The same, with `st %r2,0(%r3)` at the top of the loop. */
static const unsigned char STORING_ADDER[] = {0xa7, 0x19, 0,    0,    0x50, 0x20, 0x30, 0,    0xc2, 0x18, 0,    0,
                                              0,    1,    0xa7, 0x27, 0xff, 0xfb, 0xb9, 0x04, 0,    0x21, 0x07, 0xfe};

static void patch_between_calls(void) {
  int file = memfd_create("code", 0), channel[2];
  CHECK_EQUAL(ftruncate(file, PAGE) | pipe(channel), 0);
  char *code = mmap(0, PAGE, PROT_READ | PROT_WRITE | PROT_EXEC, MAP_SHARED, file, 0);
  char *alias = mmap(0, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  memcpy(code, ADDER, sizeof ADDER);
  for (int step = 1; step <= 2 * ROUNDS; step++) {
    if (step % 4 == 0) memcpy(code + 6, &step, 4);
    if (step % 4 == 1) memcpy(alias + 6, &step, 4);
    if (step % 4 == 2) CHECK_EQUAL(pwrite(file, &step, 4, 6), 4);
    if (step % 4 == 3) CHECK_EQUAL(write(channel[1], &step, 4) + read(channel[0], code + 6, 4), 8);
    CHECK_EQUAL(((loop *)code)(HOT, 0), (long)step * HOT);
  }
}

static void patch_the_next_instruction(void) {
  char *code = mmap(0, PAGE, PROT_READ | PROT_WRITE | PROT_EXEC, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  int elsewhere;
  memcpy(code, STORING_ADDER, sizeof STORING_ADDER);
  for (int round = 0; round < ROUNDS; round++) {
    CHECK_EQUAL(((loop *)code)(HOT, &elsewhere), HOT);
    CHECK_EQUAL(((loop *)code)(100, (int *)(code + 10)), 5050);
  }
}

/* The loop has changed registers, memory and the condition code in the pass that faults. */
static void fault_in_a_loop(void) {
  static long passes;
  char *pages = mmap(0, (PAGES + 1) * PAGE, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  char *end = pages + PAGES * PAGE;
  mprotect(end, PAGE, PROT_NONE);
  for (int offset = 0; offset < ROUNDS; offset++) {
    passes = 0;
    int raised = SIGNAL_OF(__asm__ volatile("lgr %%r1,%1\n lghi %%r2,0\n lghi %%r3,0\n larl %%r4,1f\n"
                                            "0: agsi %0,1\n aghi %%r2,-3\n"
                                            "1: alg %%r3,0(%%r1)\n aghi %%r3,1\n la %%r1,8(%%r1)\n j 0b"
                                            : "+Q"(passes) : "d"(pages + offset) : "r1", "r2", "r3", "r4", "cc"));
    long completed = PAGES * PAGE / 8 - (offset > 0);
    CHECK_EQUAL(raised, SIGSEGV);
    CHECK_EQUAL(fault.address, end);
    CHECK_EQUAL(passes, completed + 1);
    CHECK_EQUAL(fault.context.gregs[1], pages + offset + 8 * completed);
    CHECK_EQUAL(fault.context.gregs[2], -3 * (completed + 1));
    CHECK_EQUAL(fault.context.gregs[3], completed);
    CHECK_EQUAL(fault.context.psw.addr, fault.context.gregs[4]);
    CHECK_EQUAL(fault.context.psw.mask >> 44 & 3, 1);
  }
}

int main(void) {
  patch_between_calls();
  patch_the_next_instruction();
  fault_in_a_loop();
  return finish_checks();
}
