/* Usage: mapper ACTION FILE [OTHER]. Does one thing with a shared mapping of a file. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { PAGE = 4096, OWN_BYTES = 12 << 20 };

int main(int count, char **arguments) {
  int file = open(arguments[2], O_RDWR);
  long size = lseek(file, 0, SEEK_END), sum = 0;
  volatile char *shared = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  if (!strcmp(arguments[1], "store")) {
    shared[size - 1] = '!';
  } else if (!strcmp(arguments[1], "converse")) {
    /* Answers the host's store with its own, for as long as it lives. */
    for (;;) shared[1] = shared[0], usleep(1000);
  } else {
    /* Goes through more than the machine holds, and then needs memory in a system call and in an instruction. */
    char *private = mmap(NULL, size, PROT_READ, MAP_PRIVATE, open(arguments[3], O_RDONLY), 0), *own = malloc(OWN_BYTES);
    for (long at = 0; at < size; at += PAGE) shared[at] = private[at] + 1;
    sum += pread(file, own, OWN_BYTES / 2, 0);
    memset(own + OWN_BYTES / 2, 1, OWN_BYTES / 2);
    for (long at = 0; at < size; at += PAGE) sum += shared[at] + own[at % OWN_BYTES];
    printf("%ld\n", sum);
  }
}
