/* What files in memory can do and host files cannot. */
#include "probe.h"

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
  SHOW(renameat2(AT_FDCWD, "named", AT_FDCWD, "directory/inner", RENAME_EXCHANGE));
  SHOW(status_of("directory").st_nlink);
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
}

static void probe(void) {
  unnamed();
  exchanging();
  holes();
}
