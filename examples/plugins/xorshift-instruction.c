#include <stdint.h>
#include <stdio.h>

enum { STEPS = 5000000 };

int main(void) {
  uint64_t by_instruction = 1, in_c = 1;
  for (int step = 0; step < STEPS; step++) {
    __asm__(".insn rre,0xb9fe0000,%0,%0" : "+d"(by_instruction));
    in_c ^= in_c << 13;
    in_c ^= in_c >> 7;
    in_c ^= in_c << 17;
  }
  printf("XSHIFT and C %s after %d steps\n", by_instruction == in_c ? "agree" : "differ", STEPS);
  return by_instruction != in_c;
}
