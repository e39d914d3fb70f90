#include "probe.h"

static void positions(void) {
  int file = make_file("file", "0123456789");
  TEXT(read(file, text, 4));
  TEXT(pread(file, text, 100, 8));
  SHOW(pread(file, text, 1, -1));
  SHOW(pread(file, text, 1, 1L << 60));
  SHOW(lseek(file, 0, SEEK_CUR));
  SHOW(lseek(file, -11, SEEK_END));
  SHOW(lseek(file, 0, 9));
  SHOW(lseek(file, 2, SEEK_DATA));
  SHOW(lseek(file, 2, SEEK_HOLE));
  SHOW(lseek(file, 10, SEEK_DATA));
  SHOW(lseek(file, 14, SEEK_SET));
  SHOW(write(file, "end", 3));
  TEXT(pread(file, text, 100, 0));
  SHOW(ftruncate(file, 3) ?: ftruncate(file, 6));
  TEXT(pread(file, text, 100, 0));
  SHOW(ftruncate(file, -1));
  SHOW(truncate(".", 0));
  SHOW(pwrite(file, "far", 3, 5L << 30));
  SHOW(status_of("file").st_size);
  SHOW(truncate("file", 2));
  SHOW(posix_fallocate(file, 0, 9000));
  SHOW(status_of("file").st_size);
  SHOW(fsync(file));
}

static void appending(void) {
  int file = open("log", O_RDWR | O_CREAT | O_APPEND, 0644), other = open("log", O_WRONLY);
  write(other, "first ", 6);
  SHOW(write(file, "second", 6));
  SHOW(lseek(file, 0, SEEK_CUR));
  SHOW(pwrite(file, "!", 1, 0));
  fcntl(file, F_SETFL, 0);
  SHOW(pwrite(file, "F", 1, 0));
  fcntl(other, F_SETFL, O_APPEND);
  SHOW(write(other, "?", 1));
  TEXT(pread(file, text, 100, 0));
  SHOW(read(other, text, 1));
  int reader = open("log", O_RDONLY);
  SHOW(write(reader, "x", 1));
  SHOW(ftruncate(reader, 0));
  int unread;
  SHOW(ioctl(reader, FIONREAD, &unread) ?: unread);
  SHOW(isatty(reader) ?: -1);
  TRY(open("log", O_RDONLY | O_TRUNC));
  SHOW(status_of("log").st_size);
}

static void vectors_and_faults(void) {
  int file = make_file("vectors", "");
  struct iovec pieces[] = {{"ab", 2}, {NULL, 0}, {"cde", 3}}, targets[] = {{text + 3, 2}, {text, 3}};
  SHOW(writev(file, pieces, 3));
  TEXT(preadv(file, targets, 2, 0));
  SHOW(pwritev2(file, pieces, 3, 0, RWF_APPEND));
  SHOW(preadv2(file, targets, 2, 0, 1 << 20));
  SHOW(syscall(SYS_writev, file, pieces, 1025));
  SHOW(writev(file, &(struct iovec){text, -1}, 1));
  SHOW(pread(file, bad_pointer, 1, 0));
  SHOW(write(file, bad_pointer, 1));
  SHOW(write(file, bad_pointer, 0));
  char *pages = mmap(NULL, 8192, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  munmap(pages + 4096, 4096);
  SHOW(pwrite(file, text, 9000, 0));
  SHOW(pread(file, pages, 8192, 0));

  size_t size = 3 << 20;
  char *large = malloc(size), *copy = malloc(size);
  for (size_t at = 0; at < size; at++) large[at] = at % 251;
  SHOW(pwrite(file, large + 1, size - 1, 77));
  SHOW(pread(file, copy, size, 77));
  SHOW(memcmp(large + 1, copy, size - 1));
}

static void descriptors(void) {
  closefrom(3);
  int file = open("file", O_RDONLY | O_CLOEXEC);
  SHOW(dup(file));
  SHOW(fcntl(4, F_GETFD));
  SHOW(fcntl(file, F_GETFD));
  SHOW(fcntl(file, F_DUPFD_CLOEXEC, 10));
  SHOW(fcntl(file, F_DUPFD, -1));
  SHOW(dup2(file, file));
  SHOW(dup3(file, file, 0));
  SHOW(dup2(50, 51));
  SHOW(dup2(file, -1));
  lseek(file, 7, SEEK_SET);
  SHOW(lseek(10, 0, SEEK_CUR));
  SHOW(close_range(4, 9, CLOSE_RANGE_CLOEXEC) ?: fcntl(4, F_GETFD));
  SHOW(close_range(4, ~0U, 0) ?: close(10));
  list("/proc/self/fd");
}

static void limits(void) {
  IN_CHILD({
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){5, 5});
    int ends[2];
    SHOW(pipe(ends));
    SHOW(dup(0));
    SHOW(open("never", O_WRONLY | O_CREAT, 0644));
    SHOW(access("never", F_OK));
    SHOW(dup2(0, 5));
  });
  child_status();
  IN_CHILD({
    int file = make_file("limited", "");
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){10, 10});
    catch(SIGXFSZ, 0);
    SHOW(write(file, text, 20));
    SHOW(write(file, text, 20));
    SHOW(ftruncate(file, 11));
    SHOW(signals_seen);
  });
  child_status();
}

static void devices(void) {
  int null = open("/dev/null", O_RDWR), zero = open("/dev/zero", O_RDONLY);
  SHOW(write(null, text, 100));
  SHOW(read(null, text, 100));
  SHOW(lseek(null, 5, SEEK_SET));
  SHOW(status_of_file(null).st_rdev);
  SHOW(fsync(null));
  TEXT(read(zero, text, 5));
  SHOW(write(open("/dev/full", O_WRONLY), "x", 1));
  SHOW(read(open("/dev/urandom", O_RDONLY), text, 100000));
  SHOW(*(char *)mmap(NULL, 4096, PROT_READ, MAP_PRIVATE, zero, 0));
}

static void probe(void) {
  positions();
  appending();
  vectors_and_faults();
  descriptors();
  limits();
  devices();
}
