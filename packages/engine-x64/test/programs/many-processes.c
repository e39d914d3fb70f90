// Forty live processes pass a token round a ring, and each works on its own copy of one array.
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

enum { PROCESSES = 40, LAPS = 5, WORDS = 5000 };
static unsigned long words[WORDS];

static unsigned long stir(unsigned long token) {
  for (int index = 0; index < WORDS; index++) token = (words[index] += token) * 31 + index;
  return token;
}

int main(void) {
  int pipes[PROCESSES][2];
  unsigned long token = stir(1);
  for (int index = 0; index < PROCESSES; index++) if (pipe(pipes[index])) return 1;
  int self = PROCESSES - 1;
  while (self > 0 && fork()) self--;
  for (int lap = 0; lap < LAPS; lap++) {
    if ((self > 0 || lap > 0) && read(pipes[self][0], &token, sizeof token) != sizeof token) return 1;
    token = stir(token + self);
    if (write(pipes[(self + 1) % PROCESSES][1], &token, sizeof token) != sizeof token) return 1;
  }
  if (self > 0) return 0;
  while (wait(NULL) > 0) {}
  if (read(pipes[0][0], &token, sizeof token) != sizeof token) return 1;
  printf("%lx\n", token);
}
