/* Fills each block of /dev/sda with its number, and prints that number once the write has returned. */
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

int main(void) {
  int disk = open("/dev/sda", O_WRONLY);
  for (unsigned number = 1;; number++) {
    unsigned block[128];
    for (int at = 0; at < 128; at++) block[at] = number;
    if (write(disk, block, sizeof block) != sizeof block) return pause();
    dprintf(1, "%u\n", number);
  }
}
