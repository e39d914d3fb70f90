/* Usage: msync COUNT. Maps that many pages of a file in /var/tmp one by one, and stores to and syncs each in turn. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

enum { PAGE = 4096, READ_WRITE = PROT_READ | PROT_WRITE };

#define CHECK(condition) ((condition) ? (void)0 : (perror(#condition), exit(1)))

int main(int argc, char **argv) {
  long count = atol(argv[1]), sum = 0;
  char **pages = calloc(count, sizeof *pages), path[] = "/var/tmp/msync-XXXXXX";
  int file = mkstemp(path);
  CHECK(file >= 0 && unlink(path) == 0 && ftruncate(file, count * PAGE) == 0);
  /* Later mappings lie lower, so rising offsets keep them from merging. */
  for (long index = 0; index < count; index++) {
    pages[index] = mmap(NULL, PAGE, READ_WRITE, MAP_SHARED, file, index * PAGE);
    CHECK(pages[index] != MAP_FAILED);
    *pages[index] = 1;
  }
  /* Most do not wait for the host's disk, which would hide all else. */
  for (long index = 0; index < count; index++) {
    sum += ++*pages[index];
    CHECK(msync(pages[index], PAGE, index % 100 ? MS_ASYNC : MS_SYNC) == 0);
  }
  printf("%ld\n", sum);
}
