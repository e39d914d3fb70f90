/* Prints every sign of the facility. */
#define _GNU_SOURCE
#include <sys/auxv.h>

#include "guarded.h"

static const char *outcome_of(long result) {
  return result == 0 ? "0" : strerrorname_np(errno);
}

static void print_signal(const char *name, int signal) {
  printf(" %s=%s", name, signal == 0 ? "runs" : signal == SIGILL && fault.code == ILL_ILLOPC ? "ILLOPC" : "other");
}

int main(void) {
  static char cpuinfo[8192];
  uint64_t slot = 0;
  CHECK(fread(cpuinfo, 1, sizeof cpuinfo - 1, fopen("/proc/cpuinfo", "r")) > 0);
  printf("133=%d 131=%d", has_facility(133), has_facility(131));
  printf(" hwcap=%d word=%d", !!(getauxval(AT_HWCAP) & 0x4000), !!strstr(cpuinfo, " gs "));
  printf(" enable=%s", outcome_of(gs(GS_ENABLE, 0)));
  printf(" unknown=%s", outcome_of(gs(9, 0)));
  print_signal("lgg", SIGNAL_OF(lgg(&slot)));
  print_signal("llgfsg", SIGNAL_OF(llgfsg(&slot)));
  print_signal("lgsc", SIGNAL_OF(guard(25, 0)));
  print_signal("stgsc", SIGNAL_OF(live_block()));
  return checks_failed;
}
