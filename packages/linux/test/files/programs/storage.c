/* What Node has no calls for. */
#include "probe.h"
#include <sys/xattr.h>
#include <time.h>

static void unnamed(void) {
  SHOW(open(".", O_TMPFILE | O_RDONLY, 0600));
  dup2(open(".", O_TMPFILE | O_RDWR, 0640), 20);
  dup2(open(".", O_TMPFILE | O_RDWR | O_EXCL, 0640), 21);
  write(20, "named later", 11);
  SHOW(status_of_file(20).st_nlink);
  SHOW(linkat(AT_FDCWD, "/proc/self/fd/20", AT_FDCWD, "named", AT_SYMLINK_FOLLOW));
  SHOW(linkat(AT_FDCWD, "/proc/self/fd/21", AT_FDCWD, "never", AT_SYMLINK_FOLLOW));
  TEXT(read(open("named", O_RDONLY), text, 100));
}

static void exchanging(void) {
  mkdir("directory", 0755);
  mkdir("directory/inner", 0755);
  SHOW(renameat2(AT_FDCWD, "named", AT_FDCWD, "missing", RENAME_EXCHANGE));
  SHOW(renameat2(AT_FDCWD, "directory", AT_FDCWD, "directory/inner", RENAME_EXCHANGE));
  SHOW(status_of("directory").st_nlink);
  close(make_file("directory/inner/deep", "deep"));
  int inner = open("directory/inner", O_PATH);
  SHOW(renameat2(AT_FDCWD, "named", AT_FDCWD, "directory/inner", RENAME_EXCHANGE));
  SHOW(status_of("directory").st_nlink);
  TEXT(read(openat(inner, "deep", O_RDONLY), text, 100));
  SHOW(renameat2(AT_FDCWD, "named", AT_FDCWD, "directory", RENAME_NOREPLACE));
  SHOW(renameat2(AT_FDCWD, "named", AT_FDCWD, "vacant", RENAME_NOREPLACE));
  list(".");
  list("directory");
}

static void holes(void) {
  int file = make_file("sparse", "start");
  pwrite(file, "end", 3, 1L << 40);
  SHOW(lseek(file, 0, SEEK_HOLE));
  SHOW(lseek(file, 5000, SEEK_DATA));
  SHOW(status_of("sparse").st_blocks);
  SHOW(fallocate(file, FALLOC_FL_PUNCH_HOLE, 1, 2));
  SHOW(fallocate(file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 1, 2));
  TEXT(pread(file, text, 5, 0));
  SHOW(fallocate(file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, 8192));
  SHOW(lseek(file, 0, SEEK_DATA));
  SHOW(fallocate(file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, 1L << 41));
  SHOW(status_of("sparse").st_blocks);
  SHOW(fallocate(file, FALLOC_FL_KEEP_SIZE, 0, 1 << 16));
  SHOW(status_of("sparse").st_blocks);
  char *page = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  memcpy(page, "mapped", 6);
  SHOW(fallocate(file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 1, 2));
  TEXT((memcpy(text, page, 6), 6));
}

static void extended_attributes(void) {
  int file = make_file("marked", "");
  SHOW(setxattr("marked", "user.one", "value", 5, XATTR_REPLACE));
  SHOW(setxattr("marked", "user.one", "value", 5, XATTR_CREATE));
  SHOW(fsetxattr(file, "user.empty", "", 0, 0));
  SHOW(getxattr("marked", "user.empty", text, 100));
  SHOW(getxattr("marked", "user.one", text, 2));
  SHOW(fremovexattr(file, "user.empty"));
  SHOW(removexattr("marked", "user.empty"));
  TEXT(listxattr("marked", text, 100));
  unlink("marked");
  TEXT(fgetxattr(file, "user.one", text, 100));
}

static long nanoseconds(struct timespec time) { return time.tv_sec * 1000000000 + time.tv_nsec; }

static void times_of_files(void) {
  int file = make_file("timed", "content"), disorders = 0;
  char *page = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  *page = 1;
  futimens(file, (struct timespec[]){{1, 2}, {3, 456789012}});
  munmap(page, 4096);
  SHOW(nanoseconds(status_of("timed").st_mtim));
  for (int round = 0; round < 100; round++) {
    struct timespec now;
    close(make_file("written", "x"));
    long written = nanoseconds(status_of("written").st_mtim);
    clock_gettime(CLOCK_REALTIME, &now);
    utimensat(AT_FDCWD, "timed", NULL, 0);
    long touched = nanoseconds(status_of("timed").st_mtim);
    close(make_file("written", "y"));
    disorders += written > nanoseconds(now) || written > touched || touched > nanoseconds(status_of("written").st_mtim);
  }
  SHOW(disorders);
}

/* Each batch opens the directory again, and goes on where the last one stopped. */
static void resuming(void) {
  int removed = 0;
  long place = 0;
  mkdir("crowd", 0755);
  for (int index = 0; index < 100; index++) sprintf(text, "crowd/%d", index), close(make_file(text, ""));
  for (int count = 10; count == 10;) {
    DIR *directory = opendir("crowd");
    struct dirent *entry;
    seekdir(directory, place);
    for (count = 0; count < 10 && (entry = readdir(directory)); count++)
      removed += !unlinkat(dirfd(directory), entry->d_name, 0);
    place = telldir(directory);
    closedir(directory);
  }
  SHOW(removed);
}

static void busy_programs(void) {
  char *arguments[] = {"script", NULL};
  int file = make_file("script", "#!/missing\n");
  fchmod(file, 0755);
  SHOW(execv("script", arguments));
  char *page = mmap(NULL, 4096, PROT_READ, MAP_SHARED, file, 0);
  close(file);
  SHOW(execv("script", arguments));
  munmap(page, 4096);
  SHOW(execv("script", arguments));
  SHOW(open("/proc/self/exe", O_WRONLY));
}

static void probe(void) {
  unnamed();
  exchanging();
  holes();
  extended_attributes();
  times_of_files();
  resuming();
  busy_programs();
}
