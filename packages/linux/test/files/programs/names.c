#include "probe.h"

static const char *below_home(const char *path) { return path ? path + strlen(home) : strerrorname_np(errno); }

static const char *path_of(int file) {
  char link[64];
  sprintf(link, "/proc/self/fd/%d", file);
  text[readlink(link, text, sizeof text)] = 0;
  return below_home(text);
}

static void walking(void) {
  close(make_file("file", "content"));
  mkdir("directory", 0755);
  symlink("file", "link");
  symlink("directory", "directory-link");
  symlink("missing", "dangling");
  symlink("loop", "loop");
  const char *paths[] = {"", ".", "file", "file/", "file/.", "file/..", "directory/", "directory//.//", "link", "link/",
                         "directory-link", "directory-link/", "directory-link/../file", "dangling", "dangling/", "loop",
                         "loop/x", "missing/..", "missing/"};
  for (size_t at = 0; at < sizeof paths / sizeof *paths; at++) {
    const char *path = paths[at];
    struct stat status;
    printf("-- \"%s\"\n", path);
    SHOW(stat(path, &status) ?: (long)(status.st_mode & S_IFMT));
    SHOW(lstat(path, &status) ?: (long)(status.st_mode & S_IFMT));
    TEXT(readlink(path, text, 100));
    TRY(open(path, O_RDONLY | O_NOFOLLOW));
    TRY(open(path, O_RDONLY | O_DIRECTORY));
    TRY(open(path, O_WRONLY));
    TRY(open(path, O_WRONLY | O_CREAT | O_EXCL, 0644));
    SHOW(symlink("x", path));
    SHOW(link("file", path));
    closefrom(3);
  }
  TRY(open("dangling", O_WRONLY | O_CREAT, 0644));
  memset(text, 'n', 256);
  text[256] = 0;
  SHOW(mkdir(text, 0755));
  SHOW(mkdir(text + 1, 0755) ?: rmdir(text + 1));
  SHOW(mkdir("caf\xe9 \xff", 0755));
  SHOW(mkfifo("fifo", 0600));
  SHOW(mknod("socket", S_IFSOCK | 0600, 0));
  SHOW(mknod("odd", S_IFLNK, 0));
  SHOW(open(bad_pointer, O_RDONLY));
  list(".");
}

static void removing(void) {
  SHOW(unlink("directory"));
  SHOW(unlink("file/"));
  SHOW(rmdir("file"));
  SHOW(rmdir("directory-link"));
  SHOW(rmdir("directory/."));
  SHOW(rmdir("directory/.."));
  SHOW(unlinkat(AT_FDCWD, "file", 1));
  int file = make_file("directory/doomed", "still here");
  SHOW(rmdir("directory"));
  SHOW(link("directory/doomed", "second"));
  SHOW(status_of("second").st_nlink);
  SHOW(unlink("directory/doomed"));
  SHOW(unlink("second"));
  SHOW(status_of_file(file).st_nlink);
  puts(path_of(file));
  dup2(file, 20);
  TEXT(read(open("/proc/self/fd/20", O_RDONLY), text, 100));
  SHOW(linkat(AT_FDCWD, "/proc/self/fd/20", AT_FDCWD, "revived", AT_SYMLINK_FOLLOW));
  SHOW(link("directory", "directory-2"));

  mkdir("gone", 0755);
  chdir("gone");
  SHOW(rmdir("../gone"));
  SHOW(syscall(SYS_getcwd, text, 100));
  SHOW(mkdir("inside", 0755));
  SHOW(access("../file", F_OK));
  chdir(home);
}

static void renaming(void) {
  mkdir("a", 0755);
  mkdir("a/b", 0755);
  mkdir("empty", 0755);
  int file = make_file("a/b/file", "moved");
  int directory = open("a/b", O_RDONLY);
  SHOW(rename("a", "a/b/c"));
  SHOW(rename("a/b", "a"));
  SHOW(rename("empty", "a"));
  SHOW(rename("file", "a"));
  SHOW(rename("a", "file"));
  SHOW(rename("file", "new/"));
  SHOW(rename("file", "file"));
  SHOW(rename(".", "new"));
  SHOW(rename("file", "/dev/file"));
  SHOW(renameat2(AT_FDCWD, "file", AT_FDCWD, "link", RENAME_NOREPLACE));
  SHOW(renameat2(AT_FDCWD, "file", AT_FDCWD, "link", RENAME_NOREPLACE | RENAME_EXCHANGE));
  chdir("a/b");
  SHOW(rename("../../a", "../../empty"));
  puts(below_home(getcwd(text, sizeof text)));
  SHOW(syscall(SYS_getcwd, text, 2));
  puts(path_of(file));
  SHOW(renameat(directory, "file", directory, "../renamed"));
  puts(path_of(file));
  TEXT(read(openat(directory, "../renamed", O_RDONLY), text, 100));
  SHOW(openat(file, "x", O_RDONLY));
  SHOW(openat(99, "x", O_RDONLY));
  SHOW(fchdir(file));
  chdir(home);
}

static void listing(void) {
  mkdir("many", 0755);
  for (int at = 0; at < 300; at++) {
    sprintf(text, "many/entry-%d", at);
    close(make_file(text, ""));
  }
  DIR *directory = opendir("many");
  SHOW(syscall(SYS_getdents64, dirfd(directory), text, 8));
  SHOW(read(dirfd(directory), text, 8));
  int removed = 0, rightly_numbered = 0;
  for (struct dirent *entry; (entry = readdir(directory));) {
    struct stat status;
    fstatat(dirfd(directory), entry->d_name, &status, 0);
    rightly_numbered += status.st_ino == entry->d_ino;
    removed += unlinkat(dirfd(directory), entry->d_name, 0) == 0;
  }
  SHOW(removed);
  SHOW(rightly_numbered);
  list("many");
}

static void paths_only(void) {
  int link = open("link", O_PATH | O_NOFOLLOW);
  SHOW(status_of_file(link).st_mode);
  TEXT(readlinkat(link, "", text, 100));
  SHOW(read(link, text, 1));
  SHOW(fchmod(link, 0600));
  SHOW(fcntl(link, F_GETFL) & O_PATH);
  SHOW(faccessat(open("directory", O_PATH), "../file", R_OK, 0));
}

static void probe(void) {
  walking();
  removing();
  renaming();
  listing();
  paths_only();
}
