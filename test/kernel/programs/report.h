// These programs print what the kernel answers, and a test compares that with the answers of the host's Linux.
// So they print nothing that differs between machines, such as an id, an address or a time.
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define PAGE 4096L
#define BAD_ADDRESS ((void *)8)
#define READ_WRITE (PROT_READ | PROT_WRITE)

// Prints the value of an expression, or the name of its error.
#define SHOW(expression) (errno = 0, show(#expression, (long)(expression)))
// The same for one whose value differs between machines.
#define TRY(expression) (errno = 0, show(#expression, (long)(expression) == -1 ? -1 : 0))
// Runs statements in a child, and gives its id.
#define SPAWN(...) ({ pid_t spawned = fork(); if (spawned == 0) { __VA_ARGS__; _exit(0); } spawned; })
// Runs statements in a child, and prints how it ended.
#define IN_CHILD(...) show_end(#__VA_ARGS__, SPAWN(__VA_ARGS__))

static long show(const char *text, long value) {
  if (value == -1 && errno) dprintf(1, "%s: %s\n", text, strerrorname_np(errno));
  else dprintf(1, "%s = %ld\n", text, value);
  return value;
}

static void show_end(const char *text, pid_t child) {
  int status;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {}
  if (WIFSIGNALED(status)) dprintf(1, "%s: killed by %s\n", text, sigabbrev_np(WTERMSIG(status)));
  else dprintf(1, "%s: exit %d\n", text, WEXITSTATUS(status));
}

static char *map_pages(long count, int protection, int flags) {
  return mmap(NULL, count * PAGE, protection, MAP_ANONYMOUS | flags, -1, 0);
}

static void handle(int signal, void *handler, int flags) {
  sigaction(signal, &(struct sigaction){.sa_handler = handler, .sa_flags = flags}, NULL);
}

static sigset_t *only(int signal) {
  static __thread sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, signal);
  return &set;
}

static pthread_t start_thread(void *(*body)(void *), void *argument) {
  pthread_t thread;
  if (pthread_create(&thread, NULL, body, argument)) abort();
  return thread;
}

// The text of a file, in a buffer that the next call reuses.
static char *slurp(const char *path) {
  static __thread char text[16384];
  int file = open(path, O_RDONLY), length = 0, count;
  while ((count = read(file, text + length, sizeof text - 1 - length)) > 0) length += count;
  text[length] = 0;
  close(file);
  return text;
}

// Waits until a task is in a state of /proc/PID/stat, so that no test depends on timing.
static void await_state(pid_t id, char state) {
  char path[32];
  snprintf(path, sizeof path, "/proc/%d/stat", id);
  while (strrchr(slurp(path), ')')[2] != state) usleep(200);
}

__attribute__((constructor)) static void start_afresh(void) {
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, NULL);
  for (int number = 1; number < 32; number++) signal(number, SIG_DFL);
  setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
}
