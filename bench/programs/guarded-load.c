/* Times loops of guarded loads that cause no event against the same loops of plain loads. */
#include <asm/guarded_storage.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum { AREA_BITS = 25, NODES = 2048, WALKS = 5000, TRIES = 9 };

struct node {
  struct node *next;
  long value;
};

#define LOAD(instruction, slot) \
  ({ \
    struct node *loaded; \
    __asm__ volatile(instruction " %0,%1" : "=d"(loaded) : "T"(slot)); \
    loaded; \
  })

/* Each load of `chase` waits for the last. Those of `scan` do not. */
#define LOOPS(instruction) \
  __attribute__((noinline)) static long chase_##instruction(struct node *nodes) { \
    long sum = 0; \
    for (struct node *node = nodes; node; node = LOAD(#instruction, node->next)) sum += node->value; \
    return sum; \
  } \
  __attribute__((noinline)) static long scan_##instruction(struct node *nodes) { \
    long sum = 0; \
    for (int index = 0; index < NODES - 1; index++) sum += LOAD(#instruction, nodes[index].next)->value; \
    return sum; \
  }

LOOPS(lg)
LOOPS(lgg)

static double nanoseconds_per_load(long (*loop)(struct node *), struct node *nodes) {
  struct timespec start, end;
  clock_gettime(CLOCK_MONOTONIC, &start);
  for (int walk = 0; walk < WALKS; walk++) {
    if (loop(nodes) != NODES - 1) abort();
  }
  clock_gettime(CLOCK_MONOTONIC, &end);
  return ((end.tv_sec - start.tv_sec) * 1e9 + end.tv_nsec - start.tv_nsec) / WALKS / NODES;
}

int main(void) {
  char *area = aligned_alloc(1 << AREA_BITS, 1 << AREA_BITS);
  struct node *nodes = (struct node *)(area + (40 << (AREA_BITS - 6)));
  for (int index = 0; index < NODES; index++) {
    nodes[index] = (struct node){index < NODES - 1 ? &nodes[index + 1] : NULL, index > 0};
  }
  if (syscall(__NR_s390_guarded_storage, GS_ENABLE, 0) != 0) return perror("s390_guarded_storage"), 1;

  const struct {
    const char *name;
    uint64_t mask;
  } guards[] = {{"sections below the data", 0xffffffff00000000}, {"sections on both sides", 0x5555555555555555}};
  const struct {
    const char *name;
    long (*kinds[2])(struct node *);
  } loops[] = {{"chase", {chase_lg, chase_lgg}}, {"scan", {scan_lg, scan_lgg}}};

  puts("| Loop  | Guarded                 | LG ns | LGG ns | LGG ÷ LG |\n| ----- | ----------------------- | ----: | -----: | -------: |");
  for (int row = 0; row < 4; row++) {
    struct gs_cb block = {.gsd = (uintptr_t)area | AREA_BITS, .gssm = guards[row / 2].mask};
    load_gs_cb(&block);
    double best[2] = {1e9, 1e9};
    for (int try = 0; try < 2 * TRIES; try++) {
      double time = nanoseconds_per_load(loops[row % 2].kinds[try % 2], nodes);
      if (time < best[try % 2]) best[try % 2] = time;
    }
    printf("| %-5s | %-23s | %5.2f | %6.2f | %8.2f |\n", loops[row % 2].name, guards[row / 2].name, best[0], best[1],
           best[1] / best[0]);
  }
  return 0;
}
