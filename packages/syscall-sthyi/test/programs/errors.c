/* Every outcome of the system call and of the instruction, in a KVM guest. */
#include "sthyi.h"

static unsigned char reference[PAGE] __attribute__((aligned(PAGE)));

static void system_call(void) {
  static unsigned char buffer[PAGE + 2], code[9];
  uint64_t return_code = 99;
  CHECK_EQUAL(call(0, reference, &return_code, 0), 0);
  CHECK_EQUAL(return_code, 0);
  CHECK_EQUAL(reference[9], 168);

  memset(buffer, 0xee, sizeof buffer);
  return_code = 99;
  CHECK_FAILS(call(0, buffer, &return_code, 1), EINVAL);
  CHECK_FAILS(call(0, buffer, &return_code, 1ul << 63), EINVAL);
  CHECK_FAILS(call(1, 0, &return_code, 1), EINVAL);
  CHECK_FAILS(call(1, buffer, &return_code, 0), EOPNOTSUPP);
  CHECK_FAILS(call(1ul << 32, 0, &return_code, 0), EOPNOTSUPP);
  CHECK_EQUAL(return_code, 99);
  CHECK_FAILS(call(0, buffer, edge_of_pages(1, PROT_READ) - 4, 0), EFAULT);
  CHECK_EQUAL(buffer[0], 0xee);
  CHECK_FAILS(call(0, 0, &return_code, 0), EFAULT);
  CHECK_EQUAL(return_code, 0);
  CHECK_FAILS(call(0, edge_of_pages(1, PROT_READ) - PAGE + 1, 0, 0), EFAULT);

  CHECK_EQUAL(call(0, buffer + 1, 0, 0), 0);
  CHECK(buffer[0] == 0xee && memcmp(buffer + 1, reference, PAGE) == 0 && buffer[PAGE + 1] == 0xee);
  memset(code, 0xee, sizeof code);
  CHECK_EQUAL(call(0, buffer, code + 1, 0), 0);
  CHECK(memcmp(code, "\xee\0\0\0\0\0\0\0\0", sizeof code) == 0);
}

static void check_specification(int signal) {
  CHECK_EQUAL(signal, SIGILL);
  CHECK_EQUAL(fault.code, ILL_ILLOPN);
  CHECK_EQUAL(*(uint16_t *)fault.address, 0xb256);
}

#define WITH_REGISTERS(first, second) \
  __asm__ volatile("lghi %%r" #first ",1\n .insn rre,0xb2560000,%%r" #first ",%%r" #second : : : "r2", "r3", "r4", "r5")

static void the_instruction(void) {
  unsigned char *read_only = edge_of_pages(1, PROT_READ), *page = read_only - PAGE;
  for (int round = 0; round < 3000; round++) {
    page[PAGE - 1] = 1;
    struct answer answer = instruction(round % 2 ? 0xffffffffffff0000 : 0xffff, page);
    CHECK_EQUAL(answer.condition_code, round % 2 ? 0 : 3);
    CHECK_EQUAL(answer.return_code, round % 2 ? 0 : 4);
    CHECK_EQUAL(page[PAGE - 1], !(round % 2));
  }
  CHECK(memcmp(page, reference, PAGE) == 0);

  CHECK_EQUAL(instruction(1, (void *)1).return_code, 4);
  check_specification(SIGNAL_OF(WITH_REGISTERS(3, 4)));
  check_specification(SIGNAL_OF(WITH_REGISTERS(2, 5)));
  check_specification(SIGNAL_OF(WITH_REGISTERS(4, 4)));
  check_specification(SIGNAL_OF(instruction(0, read_only + 8)));
  CHECK_EQUAL(SIGNAL_OF(instruction(0, read_only)), SIGSEGV);
  CHECK_EQUAL(fault.context.gregs[5], 99);
  CHECK_EQUAL(fault.context.psw.mask >> 44 & 3, 2);
}

int main(void) {
  system_call();
  the_instruction();
  return finish_checks();
}
