#include <stdio.h>

int main(void) {
  for (int customer = 0; customer < 2; customer++) {
    FILE *device = fopen("/dev/ticket", "r");
    if (!device) return perror("/dev/ticket"), 1;
    for (int byte; (byte = getc(device)) != EOF;) putchar(byte);
    fclose(device);
  }
  return 0;
}
