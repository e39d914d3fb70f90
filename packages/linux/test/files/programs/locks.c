#include "probe.h"
#include <sys/file.h>

static int lock(int file, int command, int type, off_t start, off_t length) {
  return fcntl(file, command, &(struct flock){.l_type = type, .l_start = start, .l_len = length});
}

/* A lock of an open file conflicts with every lock of a process, its own included. */
static void show_locks(int observer) {
  for (off_t at = 0; at < 100; at += 10) {
    struct flock found = {.l_type = F_WRLCK, .l_start = at, .l_len = 1};
    fcntl(observer, F_OFD_GETLK, &found);
    if (found.l_type != F_UNLCK) printf(" %d:%ld+%ld", found.l_type, found.l_start, found.l_len);
  }
  putchar('\n');
}

static void records(void) {
  int file = make_file("file", "content"), observer = open("file", O_RDWR), reader = open("file", O_RDONLY);
  SHOW(lock(reader, F_SETLK, F_WRLCK, 0, 0));
  SHOW(lock(file, F_SETLK, F_WRLCK, 5, -6));
  SHOW(lock(file, F_SETLK, 9, 0, 0));
  lock(file, F_SETLK, F_WRLCK, 10, 0);
  show_locks(observer);
  lock(file, F_SETLK, F_RDLCK, 30, 20);
  lock(file, F_SETLK, F_UNLCK, 80, -10);
  show_locks(observer);
  lock(file, F_SETLK, F_RDLCK, 0, 30);
  show_locks(observer);
  IN_CHILD({
    struct flock found = {.l_type = F_WRLCK};
    SHOW(fcntl(file, F_GETLK, &found) ?: found.l_pid == getppid());
    SHOW(lock(file, F_SETLK, F_RDLCK, 0, 50));
    SHOW(lock(file, F_SETLK, F_RDLCK, 0, 51));
  });
  child_status();
  close(reader);
  show_locks(observer);
  SHOW(lock(file, F_OFD_SETLK, F_WRLCK, 0, 20));
  close(open("file", O_RDONLY));
  SHOW(lock(observer, F_OFD_SETLK, F_RDLCK, 0, 1));
  close(file);
  SHOW(lock(observer, F_OFD_SETLK, F_RDLCK, 0, 1));
}

/* Whichever asks second is refused, and the other then gets its lock. */
static void deadlock(void) {
  int file = make_file("contested", ""), ends[2];
  pipe(ends);
  lock(file, F_SETLK, F_WRLCK, 0, 1);
  IN_CHILD({
    lock(file, F_SETLK, F_WRLCK, 1, 1);
    write(ends[1], "x", 1);
    _exit(lock(file, F_SETLKW, F_WRLCK, 0, 1) ? errno : 0);
  });
  read(ends[0], text, 1);
  int error = lock(file, F_SETLKW, F_WRLCK, 1, 1) ? errno : 0;
  close(file);
  SHOW(error + (child_status() >> 8) == EDEADLK);
}

/* The second child first waits for this process, and only then for the first child, which waits for it. */
static void late_deadlock(void) {
  int file = make_file("three", ""), ready[2], go[2];
  pipe(ready), pipe(go);
  lock(file, F_SETLK, F_WRLCK, 0, 1);
  for (int child = 1; child <= 2; child++) {
    IN_CHILD({
      lock(file, F_SETLK, F_WRLCK, child, 1);
      write(ready[1], "x", 1);
      read(go[0], text, 1);
      _exit((child == 1 ? lock(file, F_SETLKW, F_WRLCK, 2, 1) : lock(file, F_SETLKW, F_WRLCK, 0, 2)) ? errno : 0);
    });
    read(ready[0], text, 1);
  }
  write(go[1], "xx", 2);
  usleep(50000);
  lock(file, F_SETLK, F_UNLCK, 0, 1);
  SHOW((child_status() >> 8) + (child_status() >> 8) == EDEADLK);
}

static void high_offsets(void) {
  int file = make_file("high", ""), other = open("high", O_RDWR);
  struct flock found = {.l_type = F_WRLCK};
  SHOW(lock(file, F_OFD_SETLK, F_WRLCK, (1L << 62) + 1, 1));
  SHOW(lock(other, F_OFD_SETLK, F_WRLCK, (1L << 62) + 2, 1));
  SHOW(fcntl(other, F_OFD_GETLK, &found) ?: found.l_start + found.l_len);
  SHOW(lock(file, F_OFD_SETLK, F_WRLCK, INT64_MAX, 1));
  SHOW(lock(file, F_OFD_SETLK, F_WRLCK, INT64_MAX, 2));
}

/* Three owners lock at random, and what each call gives goes into one number. */
static void many(void) {
  int files[] = {make_file("many", ""), open("many", O_RDWR), open("many", O_RDWR)};
  uint32_t state = 1, digest = 0;
  for (int step = 0; step < 3000; step++) {
    state = state * 1664525 + 1013904223;
    int refused = lock(files[(state >> 8) % 3], F_OFD_SETLK, (state >> 12) % 3, (state >> 16) % 500, (state >> 28) + 1);
    digest = digest * 31 + refused;
  }
  SHOW(digest);
}

static void whole_files(void) {
  int one = make_file("whole", ""), other = open("whole", O_RDONLY);
  SHOW(flock(one, 0));
  SHOW(flock(one, LOCK_SH) ?: flock(other, LOCK_SH));
  SHOW(flock(one, LOCK_EX | LOCK_NB));
  SHOW(flock(other, LOCK_EX | LOCK_NB));
  SHOW(lock(one, F_SETLK, F_WRLCK, 0, 0));
  IN_CHILD(usleep(20000));
  close(other);
  SHOW(flock(one, LOCK_EX));
  child_status();
}

static void probe(void) {
  records();
  deadlock();
  late_deadlock();
  high_offsets();
  many();
  whole_files();
}
