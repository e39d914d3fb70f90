/* Usage: locks COUNT. Holds that many record locks on one file in memory, and tests, changes and ends each of them. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

static long lock(int file, int command, int type, long index) {
  /* The gaps keep them from merging. */
  struct flock range = {.l_type = type, .l_start = 2 * index, .l_len = 1};
  if (fcntl(file, command, &range)) perror("fcntl"), exit(1);
  return range.l_type != F_UNLCK;
}

int main(int argc, char **argv) {
  long count = atol(argv[1]), found = 0;
  int file = memfd_create("locks", 0);
  for (long index = 0; index < count; index++) lock(file, F_SETLK, F_WRLCK, index);
  for (long index = 0; index < count; index++) found += lock(file, F_OFD_GETLK, F_RDLCK, index);
  for (long index = 0; index < count; index++) lock(file, F_SETLK, F_RDLCK, index);
  for (long index = 0; index < count; index++) lock(file, F_OFD_SETLK, F_RDLCK, index);
  for (long index = count; index-- > 0;) lock(file, F_SETLK, F_UNLCK, index);
  printf("%ld\n", found);
}
