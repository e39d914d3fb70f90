#pragma once
#include <asm/guarded_storage.h>
#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "../../../../test/programs/checks.h"

#define ALL_SECTIONS UINT64_MAX
#define SECTION(number) (1ul << (63 - (number)))
/* What a guarded load finds in its register, and leaves there if there is an event. */
#define UNTOUCHED 0x5a5a5a5a5a5a5a5aul

static __thread struct gs_epl list;

static inline long gs(long command, const void *block) {
  return syscall(__NR_s390_guarded_storage, command, block);
}

static inline struct gs_cb block_of(uint64_t designation, uint64_t mask) {
  return (struct gs_cb){.gsd = designation, .gssm = mask, .gs_epl_a = (uint64_t)&list};
}

static inline void guard(uint64_t designation, uint64_t mask) {
  struct gs_cb block = block_of(designation, mask);
  load_gs_cb(&block);
  __asm__ volatile("" : : : "memory");
}

static inline struct gs_cb live_block(void) {
  struct gs_cb block;
  __asm__ volatile("stgsc %%r0,%0" : "=Q"(block));
  return block;
}

static inline int is_enabled(void) {
  return SIGNAL_OF(live_block()) == 0;
}

struct load {
  uint64_t value, instruction, had_event, condition_code;
};

/* Sets condition code 2, and makes the instruction after the guarded load's jump its handler. */
#define GUARDED_LOAD(name, instruction_text) \
  static inline struct load name(const volatile void *operand) { \
    struct load load = {.value = UNTOUCHED}; \
    __asm__ volatile("larl %%r1,1f\n stg %%r1,8(%[list])\n larl %[at],0f\n ltgr %%r1,%%r1\n" \
                     "0:" instruction_text "\n j 2f\n" \
                     "3: lgg %[value],0(%[operand])\n" \
                     "1: lghi %[event],1\n" \
                     "2: ipm %[cc]\n srl %[cc],28" \
                     : [value] "+&d"(load.value), [at] "=&d"(load.instruction), [event] "+&d"(load.had_event), \
                       [cc] "+&d"(load.condition_code) \
                     : [list] "a"(&list), [operand] "a"(operand) \
                     : "r1", "cc", "memory"); \
    return load; \
  }

GUARDED_LOAD(lgg, "lgg %[value],0(%[operand])")
GUARDED_LOAD(llgfsg, "llgfsg %[value],0(%[operand])")
GUARDED_LOAD(executed_lgg, "exrl %%r0,3f")

static inline int is_guarded(uint64_t pointer) {
  volatile uint64_t slot = pointer;
  return lgg(&slot).had_event;
}
