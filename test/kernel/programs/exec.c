#include "report.h"
#include <elf.h>
#include <spawn.h>
#include <sys/auxv.h>
#include <sys/stat.h>

extern char **environ;
extern const Elf64_Ehdr __ehdr_start;
static char *const NOTHING[] = {NULL};

static void write_file(const char *path, const char *text, mode_t mode) {
  int file = open(path, O_WRONLY | O_CREAT | O_TRUNC, mode);
  write(file, text, strlen(text));
  close(file);
}

// What this program does when it has been started by itself.
static int describe_self(char **argv) {
  for (; *argv; argv++) dprintf(1, "[%s]", *argv);
  for (char **variable = environ; *variable; variable++) dprintf(1, "{%s}", *variable);
  dprintf(1, " open: %d %d, leader: %d\n", fcntl(20, F_GETFD), fcntl(21, F_GETFD), gettid() == getpid());
  return 5;
}

static int start(char *path) { return execve(path, (char *[]){"zero", "one", NULL}, (char *[]){"CHILD=1", NULL}); }
static void *start_from_thread(void *path) { return (void *)(long)start(path); }

static void failures(void) {
  write_file("plain", "echo\n", 0755);
  write_file("forbidden", "#!self\n", 0644);
  write_file("lost", "#!/absent\n", 0755);
  write_file("blank", "#!  \n", 0755);
  write_file("crlf", "#!self\r\n", 0755);
  write_file("circle", "#!circle\n", 0755);
  write_file("empty", "", 0755);
  char *names[] = {"absent", "plain", "plain/below", "forbidden", "lost", "blank", "crlf", "circle", "empty", ".", ""};
  for (size_t index = 0; index < sizeof names / sizeof *names; index++) show(names[index], start(names[index]));
  SHOW(execve("self", BAD_ADDRESS, NOTHING));
  char *huge = memset(map_pages(33, READ_WRITE, MAP_PRIVATE), 'x', 32 * PAGE);
  SHOW(execve("self", (char *[]){huge, NULL}, NOTHING));
}

// Searches as the loader does, and then makes the directory that was missing.
static void searching(void) {
  struct stat status;
  char *base = getcwd(NULL, 0), *names[] = {"new/deep/file", "new/deep", "new/other", "newer", "new/deep"}, *paths[5];
  int answers[5];
  write_file("newer", "", 0644);
  for (int index = 0; index < 5; index++) asprintf(&paths[index], "%s/%s", base, names[index]);
  for (int index = 0; index < 3; index++) answers[index] = stat(paths[index], &status);
  answers[3] = stat(paths[3], &status);
  stat(paths[0], &status), stat(paths[1], &status);
  mkdir("new", 0700), mkdir("new/deep", 0700);
  answers[4] = stat(paths[4], &status);
  for (int index = 0; index < 5; index++) dprintf(1, "%s: %d\n", names[index], answers[index]);
}

static void successes(void) {
  dup2(1, 20);
  dup3(1, 21, O_CLOEXEC);
  write_file("script", "#! self  two  words \nignored\n", 0755);
  write_file("nested", "#!script", 0755);
  IN_CHILD(start("self"));
  IN_CHILD(start("script"));
  IN_CHILD(start("nested"));
  IN_CHILD(start_thread(start_from_thread, "self"); pause());
  IN_CHILD(fexecve(open("self", O_PATH), NOTHING, (char *[]){"CHILD=2", NULL}));
  IN_CHILD(SHOW(fexecve(open("script", O_CLOEXEC), NOTHING, NOTHING)));

  pid_t child;
  SHOW(posix_spawn(&child, "absent", NULL, NULL, NOTHING, NOTHING));
  SHOW(posix_spawn(&child, "self", NULL, NULL, (char *[]){"", NULL}, (char *[]){"CHILD=quiet", NULL}));
  show_end("posix_spawn", child);
}

int main(int argc, char **argv) {
  if (getenv("CHILD")) return strcmp(getenv("CHILD"), "quiet") ? describe_self(argv) : argc;
  SHOW(getauxval(AT_PAGESZ) + getauxval(AT_CLKTCK) + getauxval(AT_SECURE));
  SHOW(getauxval(AT_PHDR) == (uintptr_t)&__ehdr_start + __ehdr_start.e_phoff);
  SHOW(getauxval(AT_UID) == getuid() && !strcmp((char *)getauxval(AT_EXECFN), argv[0]));
  symlink(realpath("/proc/self/exe", NULL), "self");
  failures();
  searching();
  successes();
}
