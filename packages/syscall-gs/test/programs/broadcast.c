/* Threads that spin on a guarded load, or sleep, while another broadcasts. */
#include <sys/wait.h>

#include "guarded.h"

enum { SPINNERS = 3, PHASES = 3 };

static pthread_barrier_t ready;
static int wake_up[2];

static uint64_t pointer_into(long section) {
  return 0x2000000 + (section << 19);
}

static void prepare(long section) {
  struct gs_cb block = block_of(0x2000019, SECTION(section));
  CHECK_EQUAL(gs(GS_SET_BC_CB, &block), 0);
  pthread_barrier_wait(&ready);
}

/* It makes no system call while it waits, and each thread gets its own block. */
static void *spinner(void *number) {
  for (long section = (long)number; section < SPINNERS * PHASES; section += SPINNERS) {
    prepare(section);
    while (!is_guarded(pointer_into(section))) continue;
    CHECK_EQUAL(list.gs_eir, pointer_into(section));
    for (long other = 0; other < 64; other++) CHECK_EQUAL(is_guarded(pointer_into(other)), other == section);
  }
  return 0;
}

static void *sleeper(void *unused) {
  char byte;
  for (long section = 40; section < 40 + PHASES; section++) {
    prepare(section);
    CHECK_EQUAL(read(wake_up[0], &byte, 1), 1);
    CHECK_EQUAL(live_block().gssm, SECTION(section));
  }
  return 0;
}

static void other_process_is_not_reached(void) {
  struct gs_cb block = block_of(25, 1);
  gs(GS_SET_BC_CB, &block);
  if (fork() == 0) _exit(gs(GS_BROADCAST, 0));
  wait(0);
  CHECK(!is_enabled());
}

int main(void) {
  pthread_t threads[SPINNERS + 1];
  CHECK_EQUAL(pipe(wake_up), 0);
  pthread_barrier_init(&ready, 0, SPINNERS + 2);
  for (long number = 0; number <= SPINNERS; number++) {
    pthread_create(&threads[number], 0, number < SPINNERS ? spinner : sleeper, (void *)number);
  }
  for (int phase = 0; phase < PHASES; phase++) {
    pthread_barrier_wait(&ready);
    usleep(20000);
    CHECK_EQUAL(gs(GS_BROADCAST, 0), 0);
    CHECK_EQUAL(write(wake_up[1], "", 1), 1);
  }
  for (int number = 0; number <= SPINNERS; number++) pthread_join(threads[number], 0);
  CHECK(!is_enabled());
  other_process_is_not_reached();
  return finish_checks();
}
