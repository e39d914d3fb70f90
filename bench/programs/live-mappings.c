/* Usage: live-mappings COUNT. Holds that many mappings at once, and makes each call that changes one on all of them. */
#define _GNU_SOURCE
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

enum { PAGE = 4096, READ_WRITE = PROT_READ | PROT_WRITE };

#define CHECK(condition) ((condition) ? (void)0 : (perror(#condition), exit(1)))

int main(int argc, char **argv) {
  long count = atol(argv[1]), sum = 0;
  char **pages = calloc(count, sizeof *pages);
  int file = memfd_create("pages", 0);
  /* Private memory and pages of a growing file take turns, so that no two mappings merge. */
  for (long index = 0; index < count; index++) {
    if (index % 2) {
      CHECK(ftruncate(file, (index + 1) * PAGE) == 0);
      pages[index] = mmap(NULL, PAGE, READ_WRITE, MAP_SHARED, file, index * PAGE);
    } else {
      pages[index] = mmap(NULL, PAGE, READ_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    }
    CHECK(pages[index] != MAP_FAILED);
    *pages[index] = 1;
  }
  for (long index = 1; index < count; index += 2) {
    CHECK(msync(pages[index], PAGE, MS_SYNC) == 0);
    CHECK(madvise(pages[index], PAGE, MADV_REMOVE) == 0);
  }
  for (long index = 0; index < count; index++) CHECK(mprotect(pages[index], PAGE, PROT_READ) == 0);
  /* Each move leaves a hole that is too small for the next. */
  for (long index = 0; index < count; index += 2) {
    pages[index] = mremap(pages[index], PAGE, 2 * PAGE, MREMAP_MAYMOVE);
    CHECK(pages[index] != MAP_FAILED);
  }
  for (long index = 0; index < count; index++) {
    sum += *pages[index];
    CHECK(munmap(pages[index], index % 2 ? PAGE : 2 * PAGE) == 0);
  }
  printf("%ld\n", sum);
}
