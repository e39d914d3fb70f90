/* openat2 */
#include "probe.h"
#include <linux/openat2.h>

static long open_how(int from, const char *path, uint64_t flags, uint64_t mode, uint64_t resolve) {
  return syscall(SYS_openat2, from, path, &(struct open_how){flags, mode, resolve}, sizeof(struct open_how));
}

static void arguments(void) {
  uint64_t longer[5] = {0};
  TRY(open_how(AT_FDCWD, "made", O_CREAT | O_RDWR, 0640, 0));
  SHOW(status_of("made").st_mode);
  TRY(open_how(AT_FDCWD, "made", O_RDONLY, 0600, 0));
  TRY(open_how(AT_FDCWD, "made", O_CREAT, 010000, 0));
  TRY(open_how(AT_FDCWD, "made", 1L << 40, 0, 0));
  TRY(open_how(AT_FDCWD, "made", O_PATH | O_RDWR, 0, 0));
  TRY(open_how(AT_FDCWD, "made", O_RDONLY, 0, 1L << 63));
  TRY(open_how(AT_FDCWD, "made", O_RDONLY, 0, RESOLVE_BENEATH | RESOLVE_IN_ROOT));
  TRY(open_how(AT_FDCWD, "made", O_TRUNC, 0, RESOLVE_CACHED));
  TRY(syscall(SYS_openat2, AT_FDCWD, "made", longer, 16));
  TRY(syscall(SYS_openat2, AT_FDCWD, "made", longer, sizeof longer));
  longer[4] = 1;
  TRY(syscall(SYS_openat2, AT_FDCWD, "made", longer, sizeof longer));
}

static void limits(void) {
  mkdir("top", 0755), mkdir("top/inner", 0755);
  close(make_file("top/file", ""));
  symlink("file", "top/near"), symlink("../made", "top/up"), symlink("/file", "top/absolute");
  int top = open("top", O_PATH), proc = open("/proc/self", O_PATH);
  const char *paths[] = {"file", "/file", "inner/../file", "../made", "../file", "near", "up", "absolute", "/proc/uptime"};
  for (int limit = RESOLVE_NO_XDEV; limit <= RESOLVE_IN_ROOT; limit *= 2) {
    printf("limit %d\n", limit);
    for (int at = 0; at < sizeof paths / sizeof *paths; at++) {
      if (limit != RESOLVE_NO_XDEV || strcmp(paths[at], "absolute")) show(paths[at], open_how(top, paths[at], 0, 0, limit) < 0 ? -1 : 0);
    }
    TRY(open_how(proc, "cwd", O_RDONLY, 0, limit));
    TRY(open_how(top, "near", O_PATH | O_NOFOLLOW, 0, limit));
  }
  TRY(open_how(top, "/../new", O_CREAT, 0600, RESOLVE_IN_ROOT));
  list("top");
}

static void probe(void) {
  arguments();
  limits();
}
