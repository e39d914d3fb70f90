/* Prints what each call gives, so that a run on the host's Linux can be compared with one in the emulator. */
#define _GNU_SOURCE
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <poll.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

#define SHOW(call) show(#call, (long)(call))
/* For a result that differs from run to run. */
#define TRY(call) show(#call, (long)(call) == -1 ? -1 : 0)
#define TEXT(call) show_text(#call, (long)(call))
#define IN_CHILD(...) do { if (fork() == 0) { __VA_ARGS__; _exit(0); } } while (0)

static char text[1 << 17];
static char *volatile bad_pointer = (char *)8;

static inline long show(const char *call, long result) {
  if (result == -1) printf("%s: %s\n", call, strerrorname_np(errno));
  else printf("%s = %ld\n", call, result);
  return result;
}

static inline void show_text(const char *call, long length) {
  if (show(call, length) <= 0) return;
  for (long at = 0; at < length; at++) putchar(text[at] ? text[at] : '.');
  putchar('\n');
}

static inline int make_file(const char *path, const char *content) {
  int file = open(path, O_RDWR | O_CREAT | O_TRUNC, 0644);
  if (pwrite(file, content, strlen(content), 0) < 0) abort();
  return file;
}

static inline struct stat status_of(const char *path) {
  struct stat status = {0};
  lstat(path, &status);
  return status;
}

static inline struct stat status_of_file(int file) {
  struct stat status = {0};
  fstat(file, &status);
  return status;
}

static inline int child_status(void) {
  int status = -1;
  wait(&status);
  return status;
}

static inline void list(const char *path) {
  struct dirent **entries;
  int count = scandir(path, &entries, NULL, alphasort);
  printf("%s holds", path);
  for (int at = 0; at < count; at++) printf(" %s:%d", entries[at]->d_name, entries[at]->d_type);
  putchar('\n');
}

static volatile int signals_seen;
static void count_signal(int number) { signals_seen += number > 0; }

static inline void catch(int number, int flags) {
  sigaction(number, &(struct sigaction){.sa_handler = count_signal, .sa_flags = flags}, NULL);
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk) { return remove(path); }

static char home[4096];
static void probe(void);

/* Works in a new directory inside the one that the argument names. */
int main(int count, char **arguments) {
  setvbuf(stdout, NULL, _IOLBF, 0);
  umask(022);
  closefrom(3);
  char pattern[4096];
  snprintf(pattern, sizeof pattern, "%s/probe-XXXXXX", arguments[1]);
  if (!mkdtemp(pattern) || !realpath(pattern, home) || chdir(home)) return 2;
  probe();
  return nftw(home, remove_entry, 16, FTW_DEPTH | FTW_PHYS) != 0;
}
