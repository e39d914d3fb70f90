/* Prints what each source tells of the hardware, with a form feed between them. */
#include "sthyi.h"

#include <fcntl.h>
#include <sched.h>

static void print_file(const char *path) {
  static char text[1 << 16];
  /* qclib takes all of /proc/sysinfo in one read. */
  int length = read(open(path, O_RDONLY), text, sizeof text);
  printf("\f%.*s", length < 0 ? 0 : length, text);
}

int main(void) {
  static unsigned char page[PAGE] __attribute__((aligned(PAGE)));
  static struct answer answer;
  cpu_set_t cpus;
  sched_getaffinity(0, sizeof cpus, &cpus);
  printf("74=%d cpus=%d,%ld", has_facility(74), CPU_COUNT(&cpus), sysconf(_SC_NPROCESSORS_ONLN));
  if (SIGNAL_OF(answer = instruction(1, page))) printf(" function1=%s", fault.code == ILL_ILLOPC ? "ILLOPC" : "other");
  else printf(" function1=%lu,%lu", answer.condition_code, answer.return_code);
  printf(" call=%s\f", call(0, page, 0, 0) == 0 ? "0" : strerrorname_np(errno));
  for (int index = 0; index < PAGE; index++) printf("%02x", page[index]);
  print_file("/proc/sysinfo");
  print_file("/proc/cpuinfo");
  print_file("/sys/firmware/ocf/cpc_name");
  return 0;
}
