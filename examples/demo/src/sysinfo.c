/* Calls sysinfo(2) through a macro that Linux's headers lost in 2006. With `emu390 cflags` it is <linux/unistd.h>. */
#include "../../../packages/compat-syscall-macros/include/linux/unistd.h"

#include <linux/kernel.h>

#include "runtime.h"

_syscall1(int, sysinfo, struct sysinfo *, info);

/* A C library would keep errno. */
int *__errno_location(void) {
  static int value;
  return &value;
}

static void print_number(const char *before, u64 number, const char *after) {
  print(before);
  print_decimal(number);
  print(after);
}

int main(void) {
  static struct sysinfo info;
  if (sysinfo(&info) != 0) return 1;
  print_number("Uptime: ", info.uptime, " s\n");
  print_number("Load:   ", info.loads[0] * 100 >> SI_LOAD_SHIFT, "% over the last minute\n");
  print_number("Memory: ", info.freeram * info.mem_unit >> 20, " MiB free");
  print_number(" of ", info.totalram * info.mem_unit >> 20, " MiB\n");
  print_number("Tasks:  ", info.procs, "\n");
  if (sysinfo(0) == -1) print_number("With a null pointer it returns -1, and errno is ", errno, ".\n");
  return 0;
}
