/* Usage: syscalls ROUNDS. Each round makes six system calls that give a kernel little to do. */
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

int main(int argc, char **argv) {
  long rounds = atol(argv[1]), successes = 0;
  int zero = open("/dev/zero", O_RDONLY), null = open("/dev/null", O_WRONLY);
  char bytes[64];
  sigset_t mask;
  struct stat status;
  for (long round = 0; round < rounds; round++) {
    successes += getppid() >= 0;
    successes += sigprocmask(SIG_BLOCK, NULL, &mask) == 0;
    successes += fcntl(zero, F_GETFD) == 0;
    successes += fstat(null, &status) == 0;
    successes += read(zero, bytes, sizeof bytes) == sizeof bytes;
    successes += write(null, bytes, sizeof bytes) == sizeof bytes;
  }
  printf("%ld calls\n", successes);
  return successes != 6 * rounds;
}
