// touch-pages COUNT STRIDE: gives each of COUNT pages, STRIDE pages apart, its own number, and then checks them all.
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

int main(int argc, char **argv) {
  long count = atol(argv[1]), stride = atol(argv[2]) * 4096 / sizeof(long), wrong = 0;
  int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
  volatile long *words = mmap(NULL, count * stride * sizeof(long), PROT_READ | PROT_WRITE, flags, -1, 0);
  if (words == MAP_FAILED) return 1;
  for (long page = 0; page < count; page++) words[page * stride] = page + 1;
  for (long page = 0; page < count; page++) wrong += words[page * stride] != page + 1;
  printf("%ld pages, %ld wrong\n", count, wrong);
}
