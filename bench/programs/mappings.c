/* Usage: mappings ROUNDS. Each round maps memory in four sizes, stores to each page, reads it back and unmaps it. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

enum { PAGE = 4096 };

static const struct { long pages, times; } SIZES[] = {{1, 256}, {16, 32}, {256, 4}, {2048, 1}};

static long use(long pages) {
  volatile char *bytes = mmap(NULL, pages * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (bytes == MAP_FAILED) exit(1);
  long sum = 0;
  for (long page = 0; page < pages; page++) bytes[page * PAGE] = page % 100 + 1;
  for (long page = 0; page < pages; page++) sum += bytes[page * PAGE] + bytes[page * PAGE + 1];
  if (munmap((void *)bytes, pages * PAGE) != 0) exit(1);
  return sum;
}

int main(int argc, char **argv) {
  long sum = 0;
  for (long round = atol(argv[1]); round > 0; round--)
    for (size_t size = 0; size < sizeof SIZES / sizeof *SIZES; size++)
      for (long time = 0; time < SIZES[size].times; time++) sum += use(SIZES[size].pages);
  printf("%ld\n", sum);
}
