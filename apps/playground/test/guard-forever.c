/* Makes guarded loads of a pointer into section 63, without end. */
#include <sys/syscall.h>
#include <unistd.h>

enum { AREA_BITS = 25 };

static unsigned long event_list[6];

/* The handler of an event in here is entered as if by a tail call. */
void guarded_load(unsigned long *slot);
__asm__(".pushsection .text\nguarded_load: lgg %r2,0(%r2)\n br %r14\n.popsection");

static void on_event(void) {}

int main(void) {
  unsigned long block[4] = {0, AREA_BITS, 1, (unsigned long)event_list}, pointer = (1ul << AREA_BITS) - 8;
  event_list[1] = (unsigned long)on_event;
  if (syscall(SYS_s390_guarded_storage, 0, 0) != 0) return 1;
  __asm__ volatile("lgsc %%r0,%0" : : "Q"(block) : "memory");
  for (;;) guarded_load(&pointer);
}
