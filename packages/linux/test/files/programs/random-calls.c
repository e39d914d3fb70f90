/* Makes the same seeded, random calls on every machine. No path leads out of its own directory. */
#include "probe.h"

#define FILES 6
#define FIRST_FILE 20

static uint64_t state = 390;

static unsigned below(unsigned limit) {
  state = state * 6364136223846793005UL + 1442695040888963407UL;
  return (state >> 33) % limit;
}

static char *random_path(char *path) {
  static const char *const names[] = {"a", "b", "c", "a", "b", "c", "d", "."};
  strcpy(path, names[below(7)]);
  for (int step = 0; step < 3 && below(5) < 2; step++) strcat(strcat(path, "/"), names[below(8)]);
  return below(12) ? path : strcat(path, "/");
}

static long checksum(long length) {
  long sum = length;
  for (long at = 0; at < length; at += 7) sum = (sum * 31 + (unsigned char)text[at]) % 1000003;
  return sum;
}

static long summary(int result, const struct stat *status) {
  if (result) return -1;
  return S_ISDIR(status->st_mode) ? status->st_mode : status->st_size * 10000000L + status->st_nlink * 100000 + status->st_mode;
}

static int open_at_slot(int slot, int from, const char *path, int flags) {
  int file = openat(from, path, flags, 0644);
  return file < 0 ? file : dup2(file, slot) + close(file);
}

static void call(void) {
  static const int flags[] = {O_RDONLY, O_RDWR, O_RDWR | O_CREAT, O_RDWR | O_CREAT, O_WRONLY | O_CREAT | O_EXCL,
                              O_RDWR | O_TRUNC, O_RDWR | O_APPEND, O_DIRECTORY, O_NOFOLLOW, O_PATH};
  char one[32], other[32];
  struct stat status;
  int file = FIRST_FILE + below(FILES);
  int from = below(4) ? AT_FDCWD : FIRST_FILE + (int)below(FILES);
  long offset = below(20000);
  long length = below(9000);
  random_path(one);
  random_path(other);
  printf("%d %d %s %s ", file, from, one, other);
  switch (below(20)) {
  case 0: case 1: case 2: SHOW(open_at_slot(file, from, one, flags[below(10)])); break;
  case 3: case 4: SHOW(mkdirat(from, one, 0755)); break;
  case 5: SHOW(unlinkat(from, one, 0)); break;
  case 6: SHOW(unlinkat(from, one, AT_REMOVEDIR)); break;
  case 7: case 8: SHOW(renameat(from, one, AT_FDCWD, other)); break;
  case 9: SHOW(symlinkat(other, from, one)); break;
  case 10: SHOW(linkat(from, one, AT_FDCWD, other, below(2) * AT_SYMLINK_FOLLOW)); break;
  case 11: SHOW(summary(fstatat(from, one, &status, below(2) * AT_SYMLINK_NOFOLLOW), &status)); break;
  case 12: SHOW(summary(fstat(file, &status), &status)); break;
  case 13: SHOW(pwrite(file, memset(text, below(256), length), length, offset)); break;
  case 14: SHOW(write(file, memset(text, below(256), length), length)); break;
  case 15: SHOW(checksum(pread(file, text, length, offset))); break;
  case 16: SHOW(checksum(read(file, text, length))); break;
  case 17: SHOW(ftruncate(file, offset)); break;
  case 18: SHOW(fchmodat(from, one, 0700 | below(64), 0)); break;
  default: list(one);
  }
}

static void probe(void) {
  setvbuf(stdout, NULL, _IOFBF, 0);
  for (int round = 0; round < 20; round++) {
    sprintf(text, "%s/%d", home, round);
    mkdir(text, 0755);
    chdir(text);
    closefrom(3);
    for (int turn = 0; turn < 400; turn++) call();
  }
}
