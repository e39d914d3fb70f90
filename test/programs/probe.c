/* Prints one line for each argument: a fact about how it was started, or else the argument itself. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/utsname.h>
#include <unistd.h>

static int *volatile nowhere;
static void *volatile kept;

__attribute__((noinline)) void store_through_null(void) { *nowhere = 1; }

static void print_first_line(const char *path) {
  char line[256];
  FILE *file = fopen(path, "r");
  if (file && fgets(line, sizeof line, file)) fputs(line, stdout);
  else printf("%m\n");
}

static void write_file(const char *path) {
  FILE *file = fopen(path, "w");
  if (file && fputs("probe", file) >= 0 && fclose(file) == 0) puts("written");
  else printf("%m\n");
}

static void fill_memory(void) {
  for (int megabytes = 0; megabytes < 64; megabytes++) memset(kept = malloc(1 << 20), 1, 1 << 20);
}

static void exit_with_next_signal(void) {
  signal(SIGTERM, _exit);
  puts("waiting");
  fflush(stdout);
  pause();
}

int main(int argc, char **argv) {
  struct utsname names;
  struct rlimit stack;
  uname(&names);
  getrlimit(RLIMIT_STACK, &stack);
  for (int i = 1; i < argc; i++) {
    const char *question = argv[i];
    if (question[0] == '$') puts(getenv(question + 1) ?: "unset");
    else if (question[0] == '<') print_first_line(question + 1);
    else if (question[0] == '>') write_file(question + 1);
    else if (!strcmp(question, "argv0")) puts(argv[0]);
    else if (!strcmp(question, "cwd")) puts(getcwd(NULL, 0));
    else if (!strcmp(question, "ids")) printf("%d %d\n", getuid(), getgid());
    else if (!strcmp(question, "umask")) printf("%o\n", umask(0));
    else if (!strcmp(question, "release")) puts(names.release);
    else if (!strcmp(question, "stack")) printf("%lu\n", stack.rlim_cur);
    else if (!strcmp(question, "platform")) puts((const char *)getauxval(AT_PLATFORM));
    else if (!strcmp(question, "fill")) fill_memory();
    else if (!strcmp(question, "crash")) store_through_null();
    else if (!strcmp(question, "pause")) exit_with_next_signal();
    else puts(question);
  }
  return 0;
}
