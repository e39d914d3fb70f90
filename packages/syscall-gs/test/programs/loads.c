/* The four instructions, and the event. */
#include "guarded.h"

static const struct example {
  int is_word;
  uint64_t designation, mask, fetched, value;
  int has_event;
} EXAMPLES[] = {
    {0, 0x2000019, ALL_SECTIONS, 0x2000000, 0x2000000, 1},
    {0, 0x2000019, ALL_SECTIONS, 0x4000000, 0x4000000, 0},
    {0, 0x2000019, SECTION(0), 0x207ffff, 0x207ffff, 1},
    {0, 0x2000019, SECTION(0), 0x2080000, 0x2080000, 0},
    {0, 0x2000019, SECTION(63), 0x3ffffff, 0x3ffffff, 1},
    {0, 0x19, SECTION(0), 0, 0, 1},
    {0, 0x3ff00000020, SECTION(43), 0x3ffac001230, 0x3ffac001230, 1},
    {1, 0x400000322, 0x00ff000000000000, 0x90000001, 0x480000008, 1},
    {1, 0x400000022, 0x00ff000000000000, 0x90000001, 0x90000001, 0},
    {0, 0xab00000000000038, SECTION(51), 0xabcdef0123456789, 0xabcdef0123456789, 1},
    /* Between two guarded sections, just below the area, and at the top of the address space. */
    {0, 0x2000019, SECTION(0) | SECTION(2), 0x2080000, 0x2080000, 0},
    {0, 0x2000019, ALL_SECTIONS, 0x1ffffff, 0x1ffffff, 0},
    {0, 0xff00000000000038, SECTION(63), UINT64_MAX, UINT64_MAX, 1},
    /* An invalid characteristic guards nothing, but the shift still counts. */
    {1, 0x300, ALL_SECTIONS, 0, 0, 0},
    {1, 0x339, ALL_SECTIONS, 0xffffffff, 0x7fffffff8, 0},
};

static void check_example(const struct example *example) {
  uint64_t slot = example->fetched;
  void *operand = (char *)&slot + (example->is_word ? 4 : 0);
  guard(example->designation, example->mask);
  memset(&list, 0xee, sizeof list);
  struct load load = example->is_word ? llgfsg(operand) : lgg(operand);
  CHECK_EQUAL(load.had_event, example->has_event);
  CHECK_EQUAL(load.value, example->has_event ? UNTOUCHED : example->value);
  CHECK_EQUAL(load.condition_code, 2);
  uint64_t flags;
  memcpy(&flags, &list, sizeof flags);
  CHECK_EQUAL(flags, !example->has_event ? 0xeeeeeeeeeeeeeeee : example->is_word ? 0x0003014000000000 : 0x0003004000000000);
  if (!example->has_event) return;
  CHECK_EQUAL(list.gs_eia, load.instruction);
  CHECK_EQUAL(list.gs_era, load.instruction);
  CHECK_EQUAL(list.gs_eoa, operand);
  CHECK_EQUAL(list.gs_eir, example->value);
}

static void check_illegal(int signal, unsigned last_opcode_byte) {
  CHECK_EQUAL(signal, SIGILL);
  CHECK_EQUAL(fault.code, ILL_ILLOPN);
  CHECK_EQUAL(((unsigned char *)fault.address)[5], last_opcode_byte);
  CHECK_EQUAL(fault.context.psw.addr, fault.address + 6);
}

static void while_disabled(void) {
  uint64_t slots[2] = {0x80000001fffffffe};
  CHECK_EQUAL(lgg(slots).value, slots[0]);
  CHECK_EQUAL(llgfsg(slots).value, 0x80000001);
  check_illegal(SIGNAL_OF(guard(25, 0)), 0x4d);
  check_illegal(SIGNAL_OF(live_block()), 0x49);
  /* These come before the fault of the operand. */
  check_illegal(SIGNAL_OF(load_gs_cb((void *)PAGE)), 0x4d);
  check_illegal(SIGNAL_OF(lgg((void *)4)), 0x4c);
  check_illegal(SIGNAL_OF(llgfsg((void *)2)), 0x48);
}

static void moving_controls(void) {
  unsigned char bytes[33], stored[33];
  for (int index = 0; index < 33; index++) bytes[index] = 0xd0 + index;
  __asm__ volatile("lgsc %%r0,1(%0)\n stgsc %%r0,1(%1)" : : "a"(bytes), "a"(stored) : "memory");
  memset(bytes + 1, 0, 8);
  CHECK(memcmp(bytes + 1, stored + 1, 32) == 0);

  unsigned char *half = edge_of_pages(1, PROT_NONE) - 16;
  guard(25, 9);
  CHECK_EQUAL(SIGNAL_OF(load_gs_cb((void *)half)), SIGSEGV);
  CHECK_EQUAL(live_block().gssm, 9);
  CHECK_EQUAL(SIGNAL_OF(store_gs_cb((void *)half)), SIGSEGV);
  CHECK_EQUAL(half[15], 0);
  CHECK_EQUAL(SIGNAL_OF(lgg(half + 16)), SIGSEGV);
}

static void unusual_events(void) {
  uint64_t slot = 0x2000000;
  guard(0x2000019, ALL_SECTIONS);
  struct load load = executed_lgg(&slot);
  CHECK(load.had_event);
  CHECK_EQUAL(list.gs_eia, load.instruction);

  /* The list is missing, or only partly writable: the load faults, and nothing is stored. */
  unsigned char *partial = edge_of_pages(1, PROT_READ) - 40;
  struct gs_cb block = {.gsd = 0x2000019, .gssm = ALL_SECTIONS};
  load_gs_cb(&block);
  CHECK_EQUAL(SIGNAL_OF(lgg(&slot)), SIGSEGV);
  CHECK_EQUAL(((unsigned char *)fault.context.psw.addr)[5], 0x4c);
  block.gs_epl_a = (uint64_t)partial;
  load_gs_cb(&block);
  CHECK_EQUAL(SIGNAL_OF(lgg(&slot)), SIGSEGV);
  CHECK_EQUAL(partial[1], 0);

  struct gs_epl lost = {.gs_eha = 0x7000};
  block.gs_epl_a = (uint64_t)&lost;
  load_gs_cb(&block);
  CHECK_EQUAL(SIGNAL_OF(lgg(&slot)), SIGSEGV);
  CHECK_EQUAL(fault.context.psw.addr, 0x7000);
}

enum { SLOTS = 1000, ROUNDS = 300, MOVED = 0x2000000 };

/* The handler moves the pointer out of the area and tries the load again, as a collector's does. */
static uint64_t sum_with_repairs(uint64_t *slots, uint64_t *events) {
  uint64_t sum = 0, count = SLOTS;
  __asm__ volatile("larl %%r1,1f\n stg %%r1,8(%[list])\n"
                   "0: lgg %%r1,0(%[slot])\n agr %[sum],%%r1\n la %[slot],8(%[slot])\n brctg %[count],0b\n j 2f\n"
                   "1: lg %%r1,24(%[list])\n lg %%r0,32(%[list])\n agfi %%r0,%[moved]\n stg %%r0,0(%%r1)\n"
                   "   aghi %[events],1\n bi 40(%[list])\n"
                   "2:"
                   : [sum] "+&d"(sum), [slot] "+&a"(slots), [count] "+&d"(count), [events] "+&d"(*events)
                   : [list] "a"(&list), [moved] "i"(MOVED)
                   : "r0", "r1", "cc", "memory");
  return sum;
}

/* Long enough to be compiled, with the mask changing under the compiled code. */
static void hot_loop(void) {
  static uint64_t slots[SLOTS];
  for (int round = 0; round < ROUNDS; round++) {
    uint64_t expected = 0, expected_events = 0, events = 0;
    int guarded = round % 80;
    guard(0x2000019, guarded < 63 ? SECTION(guarded) | SECTION(63) : 0);
    for (int index = 0; index < SLOTS; index++) {
      slots[index] = 0x2000000 + (index % 63 << 19) + round;
      expected += slots[index];
      expected_events += index % 63 == guarded;
    }
    CHECK_EQUAL(sum_with_repairs(slots, &events), expected + expected_events * MOVED);
    CHECK_EQUAL(events, expected_events);
  }
}

int main(void) {
  while_disabled();
  gs(GS_ENABLE, 0);
  for (int round = 0; round < 200; round++) {
    for (size_t index = 0; index < sizeof EXAMPLES / sizeof *EXAMPLES; index++) check_example(&EXAMPLES[index]);
  }
  moving_controls();
  unusual_events();
  hot_loop();
  guard(0x2000319, ALL_SECTIONS);
  gs(GS_DISABLE, 0);
  CHECK(!is_guarded(0x2000000));
  while_disabled();
  return finish_checks();
}
