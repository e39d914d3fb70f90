/* Guards one section of memory, and repairs a pointer into it when a guarded load finds one. */
#include "runtime.h"

enum { SYS_S390_GUARDED_STORAGE = 378, GS_ENABLE = 0 };
/* The area is 32 MiB, in 64 sections. */
enum { AREA_BITS = 25, SECTION_BITS = AREA_BITS - 6, OLD_SECTION = 5, NEW_SECTION = 40 };

struct control_block {
  u64 reserved, designation, section_mask, event_list;
};

static struct {
  u64 flags, handler, instruction, operand, value, return_address;
} event_list;

static char space[2 << AREA_BITS];
static char *area;
static u64 events;

/* The handler of an event in here is entered as if by a tail call. */
char *guarded_load(char **slot);
__asm__(".pushsection .text\n"
        "guarded_load: lgg %r2,0(%r2)\n"
        "  br %r14\n"
        ".popsection");

static char *put(int section, const char *text) {
  char *start = area + (section << SECTION_BITS);
  for (char *next = start; (*next++ = *text++);) continue;
  return start;
}

static char *on_event(void) {
  events++;
  print("Event: the load at 0x");
  print_hex(event_list.instruction, 8);
  print(" found 0x");
  print_hex(event_list.value, 8);
  print(", which points into section ");
  print_decimal((event_list.value - (u64)area) >> SECTION_BITS);
  print(".\nThe handler moves the object to section 40, and repairs the pointer.\n");
  return *(char **)event_list.operand = put(NEW_SECTION, "moved by the handler");
}

static void load_and_print(int number, char **slot) {
  char *object = guarded_load(slot);
  print("Load ");
  print_decimal(number);
  print(" gives 0x");
  print_hex((u64)object, 8);
  print(": \"");
  print(object);
  print("\", after ");
  print_decimal(events);
  print(events == 1 ? " event.\n" : " events.\n");
}

int main(void) {
  if (system_call(SYS_S390_GUARDED_STORAGE, GS_ENABLE, 0, 0, 0) != 0) {
    print("This machine has no guarded storage.\n");
    return 1;
  }
  area = (char *)((((u64)space >> AREA_BITS) + 1) << AREA_BITS);
  char *pointer = put(OLD_SECTION, "where it was made");
  load_and_print(1, &pointer);

  print("Section 5 is now guarded.\n");
  event_list.handler = (u64)on_event;
  struct control_block block = {0, (u64)area | AREA_BITS, 1ul << (63 - OLD_SECTION), (u64)&event_list};
  __asm__ volatile("lgsc %%r0,%0" : : "Q"(block) : "memory");
  load_and_print(2, &pointer);
  load_and_print(3, &pointer);
  return 0;
}
