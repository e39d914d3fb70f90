#include "probe.h"

#define PAGE 4096

static char *map(int file, size_t length, int flags) { return mmap(NULL, length, PROT_READ | PROT_WRITE, flags, file, 0); }

static int signal_from_reading(volatile char *address) {
  IN_CHILD(signal(SIGBUS, _exit), (void)*address);
  return child_status() >> 8;
}

static void coherence(void) {
  int file = make_file("file", "original");
  ftruncate(file, 40 * PAGE + 100);
  char *shared = map(file, 50 * PAGE, MAP_SHARED), *private = map(file, 50 * PAGE, MAP_PRIVATE);
  char *second = map(open("file", O_RDWR), 50 * PAGE, MAP_SHARED);
  shared[0] = 'O';
  TEXT(pread(file, text, 8, 0));
  pwrite(file, "RI", 2, 1);
  printf("%s %s %s\n", shared, second, private);
  private[3] = '-';
  shared[4] = '+';
  printf("%s %s\n", second, private);
  SHOW(msync(shared, PAGE, MS_SYNC));
  shared[5] = '*';
  IN_CHILD(strcpy(shared + 20 * PAGE - 2, "child"));
  child_status();
  TEXT(pread(file, text, 5, 20 * PAGE - 2));
  SHOW(pwrite(file, shared, 8, 30 * PAGE));
  SHOW(pread(file, shared + 31 * PAGE, 8, 30 * PAGE));
  puts(second + 31 * PAGE);

  SHOW(signal_from_reading(shared + 41 * PAGE - 1));
  SHOW(signal_from_reading(shared + 41 * PAGE));
  pwrite(file, "grown", 5, 45 * PAGE);
  puts(shared + 45 * PAGE);
  private[PAGE] = 1;
  ftruncate(file, 7);
  puts(shared);
  SHOW(signal_from_reading(private + PAGE));
  ftruncate(file, 40 * PAGE);
  SHOW(shared[20 * PAGE] + shared[7]);

  close(file);
  shared[6] = '!';
  munmap(shared, 50 * PAGE);
  munmap(second, 50 * PAGE);
  TEXT(read(open("file", O_RDONLY), text, 8));
}

static void replaced_files(void) {
  int file = make_file("reused", "first");
  char *old = mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE, file, 0);
  close(file);
  unlink("reused");
  puts(old);
  munmap(old, PAGE);
  puts(mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE, make_file("reused", "again"), 0));
  puts(mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE, make_file("reused", "3rd"), 0));
}

static void refusals(void) {
  int reader = open("file", O_RDONLY), ends[2];
  pipe(ends);
  TRY(map(reader, PAGE, MAP_SHARED));
  TRY(map(reader, PAGE, MAP_PRIVATE));
  TRY(map(open("file", O_WRONLY), PAGE, MAP_PRIVATE));
  TRY(map(open(".", O_RDONLY), PAGE, MAP_PRIVATE));
  TRY(map(ends[0], PAGE, MAP_PRIVATE));
  SHOW(mprotect(mmap(NULL, PAGE, PROT_READ, MAP_SHARED, reader, 0), PAGE, PROT_READ | PROT_WRITE));
}

static void seals(void) {
  SHOW(fcntl(memfd_create("plain", 0), F_ADD_SEALS, F_SEAL_GROW));
  int file = dup2(memfd_create("sealed", MFD_ALLOW_SEALING), 50);
  TEXT(readlink("/proc/self/fd/50", text, 100));
  write(file, "content", 7);
  char *shared = map(file, PAGE, MAP_SHARED);
  SHOW(fcntl(file, F_ADD_SEALS, F_SEAL_WRITE));
  SHOW(fcntl(file, F_ADD_SEALS, F_SEAL_GROW | F_SEAL_SHRINK));
  SHOW(ftruncate(file, 6));
  SHOW(write(file, "x", 1));
  munmap(shared, PAGE);
  SHOW(fcntl(file, F_ADD_SEALS, F_SEAL_WRITE));
  SHOW(pwrite(file, "x", 1, 0));
  TRY(map(file, PAGE, MAP_SHARED));
  puts(map(file, PAGE, MAP_PRIVATE));
  SHOW(fcntl(file, F_GET_SEALS));
}

static void probe(void) {
  coherence();
  replaced_files();
  refusals();
  seals();
}
