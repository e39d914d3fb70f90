#pragma once
#define _GNU_SOURCE
#include <sys/syscall.h>
#include <unistd.h>

#include "../../../../test/programs/checks.h"

static inline long call(uint64_t function, void *buffer, void *return_code, uint64_t flags) {
  return syscall(__NR_s390_sthyi, function, buffer, return_code, flags);
}

struct answer {
  uint64_t condition_code, return_code;
};

/* It starts from condition code 2, and 99 in the register of the return code. */
static inline struct answer instruction(uint64_t function, void *buffer) {
  register uint64_t r2 __asm__("r2") = function;
  register void *r4 __asm__("r4") = buffer;
  register uint64_t r5 __asm__("r5") = 99;
  uint32_t mask;
  __asm__ volatile("ltgr %1,%1\n .insn rre,0xb2560000,%2,%3\n ipm %0"
                   : "=d"(mask), "+d"(r5)
                   : "d"(r2), "d"(r4)
                   : "cc", "memory");
  return (struct answer){mask >> 28, r5};
}
