// checksum [SEED [ROUNDS]]: hot loops on several pages, which print a number that depends on the seed.
#include <stdio.h>
#include <stdlib.h>

static int compare(const void *left, const void *right) {
  return (*(unsigned *)left > *(unsigned *)right) - (*(unsigned *)left < *(unsigned *)right);
}

int main(int argc, char **argv) {
  static unsigned numbers[20000];
  unsigned state = argc > 1 ? atoi(argv[1]) : 1, sum = 0;
  for (int rounds = argc > 2 ? atoi(argv[2]) : 1; rounds > 0; rounds--) {
    for (int index = 0; index < 20000; index++) numbers[index] = state = state * 1664525 + 1013904223;
    qsort(numbers, 20000, sizeof *numbers, compare);
    for (int index = 0; index < 20000; index++) sum = sum * 31 + numbers[index];
  }
  printf("%u\n", sum);
}
