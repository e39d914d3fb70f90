/* Formatting, sorting, strings, the heap, 128-bit arithmetic, long double, longjmp, signals, files and fork. */
#include <math.h>
#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

static int compare(const void *left, const void *right) {
  int64_t a = *(const int64_t *)left, b = *(const int64_t *)right;
  return (a > b) - (a < b);
}

static void integers(void) {
  enum { COUNT = 20000 };
  int64_t *values = malloc(COUNT * sizeof *values);
  uint64_t state = 1;
  for (int i = 0; i < COUNT; i++) values[i] = state = state * 6364136223846793005u + 1442695040888963407u;
  qsort(values, COUNT, sizeof *values, compare);
  values = realloc(values, 1 << 22);
  unsigned __int128 product = (unsigned __int128)(uint64_t)values[0] * (uint64_t)values[COUNT - 1];
  printf("%ld %ld %lx %lu %d\n", values[0] / 1000003, values[1] % -97, (uint64_t)(product >> 64),
         (uint64_t)(product % 1000000007), __builtin_popcountl(state) + __builtin_clzl(state >> 9));
  free(values);
}

static void floats(double x) {
  long double third = 1.0L / (x + 1);
  printf("%.17g %.17g %.17g %.9g %a\n", sin(x), pow(x, 0.37), fma(x, 0.1, -0.2), expf(x), strtod("1e-310", NULL));
  printf("%.33Lg %.33Lg %ld %g %g\n", third, sqrtl(third), lrint(x + 0.5), x / 0.0, nextafter(x, 0) - x);
}

static void strings(const char *word) {
  char text[9000] = "";
  while (strlen(text) + strlen(word) < sizeof text) strcat(text, word);
  memmove(text + 3, text, 5000);
  printf("%zu %td %td %d %.20s\n", strlen(text), strrchr(text, 'e') - text, strstr(text + 4990, "anb") - text,
         memcmp(text, text + 3, 4000) > 0, text);
}

static sigjmp_buf recovery;
static void *volatile fault_address;

static void on_fault(int signal, siginfo_t *info, void *context) {
  fault_address = info->si_addr;
  siglongjmp(recovery, signal);
}

static void faults(void) {
  char *page = mmap(NULL, 4096, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO}, NULL);
  int signal = sigsetjmp(recovery, 1);
  if (!signal) *(volatile char *)page = 1;
  printf("signal %d at the page: %d\n", signal, fault_address == page);
}

static void files_and_children(void) {
  FILE *file = fopen("shared.txt", "w+");
  fflush(stdout);
  if (fork() == 0) exit(fprintf(file, "%d from the child\n", 42));
  int status, number;
  wait(&status);
  rewind(file);
  if (fscanf(file, "%d", &number) == 1) printf("child wrote %d and exited with %d\n", number, WEXITSTATUS(status));
}

int main(int argc, char **argv) {
  integers();
  floats(argc);
  strings(argv[1]);
  faults();
  files_and_children();
  return 3;
}
