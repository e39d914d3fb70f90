// Small jobs for the tests of the host's side. The first argument names one.
#include "report.h"
#include <sys/auxv.h>

static int argument_count;
static char **arguments;

static void describe(void) {
  for (int index = 0; index < argument_count; index++) printf("[%s]", arguments[index]);
  for (char **variable = environ; *variable; variable++) printf("{%s}", *variable);
  printf(" %d %s\n", getuid(), getcwd(NULL, 0));
  fputs("to stderr", stderr);
  exit(3);
}

static void copy(void) {
  static char buffer[4096];
  for (long count; (count = read(0, buffer, sizeof buffer)) > 0;) write(1, buffer, count);
}

static void spin(void) {
  if (fork()) write(1, "spinning", 8);
  for (;;) {}
}

static void rest(void) { sleep(atoi(arguments[2])); }
static void leave_children(void) { SPAWN(pause()), SPAWN(dprintf(1, "late")); }
static void crash(void) { *(volatile int *)0x1234 = 1; }
static void hwcap(void) { printf("%lx %s\n%s", getauxval(AT_HWCAP), (char *)getauxval(AT_PLATFORM), slurp("/proc/cpuinfo")); }
static void call(void) { SHOW(syscall(atoi(arguments[2]), 20, "text")); }

static void *call_in_thread(void *unused) { return call(), NULL; }

static void call_everywhere(void) {
  call();
  pthread_join(start_thread(call_in_thread, NULL), NULL);
  waitpid(SPAWN(call()), NULL, 0);
  execl("/proc/self/exe", "again", "call", arguments[2], NULL);
}

static void hog(void) {
  for (;;) memset(map_pages(256, READ_WRITE, MAP_PRIVATE), 1, 256 * PAGE);
}

static void hog_in_child(void) {
  TRY(map_pages(1 << 20, READ_WRITE, MAP_PRIVATE));
  IN_CHILD(hog());
}

static void exhaust(void) {
  int children = 0, descriptors = 3;
  while (SPAWN(pause()) > 0) children++;
  printf("%d children, then %s\n", children, strerrorname_np(errno));
  while (dup(0) >= 0) descriptors++;
  printf("%d descriptors, then %s\n", descriptors, strerrorname_np(errno));
}

static void nothing(void) {}

static void respawn(void) {
  for (int round = atoi(arguments[2]); round > 0; round--) {
    int status;
    waitpid(SPAWN(execl("/proc/self/exe", "again", "nothing", NULL); _exit(1)), &status, 0);
    if (status) exit(1);
  }
}

static void change_user(void) {
  pid_t rooted = SPAWN(pause());
  SHOW(seteuid(1000));
  SHOW(setgid(5));
  SHOW(seteuid(0));
  SHOW(setresuid(1000, 1001, 1002));
  SHOW(setuid(0));
  SHOW(setuid(1002) ?: getuid() * 10000 + geteuid());
  SHOW(kill(rooted, SIGKILL));
  SHOW(setpriority(PRIO_PROCESS, 0, -1));
  SHOW(sethostname("mine", 4));
}

#define ERRAND(name) {#name, name}

int main(int argc, char **argv) {
  static const struct { const char *name; void (*run)(void); } errands[] = {
    ERRAND(describe), ERRAND(copy), ERRAND(spin), ERRAND(rest), ERRAND(leave_children), ERRAND(crash), ERRAND(hwcap),
    ERRAND(call), ERRAND(call_everywhere), ERRAND(hog), ERRAND(hog_in_child), ERRAND(exhaust), ERRAND(nothing),
    ERRAND(respawn), ERRAND(change_user),
  };
  argument_count = argc;
  arguments = argv;
  for (size_t index = 0; index < sizeof errands / sizeof *errands; index++) {
    if (!strcmp(errands[index].name, argv[1])) return errands[index].run(), 0;
  }
  return 99;
}
