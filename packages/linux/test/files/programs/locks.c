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
  whole_files();
}
