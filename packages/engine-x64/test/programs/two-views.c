// Writes a function through one view of shared memory, and runs it, hot, through another.
#define _GNU_SOURCE
#include <stdio.h>
#include <sys/mman.h>
#include <sys/shm.h>
#include <sys/wait.h>
#include <unistd.h>

enum { PAGE = 4096, ALL = PROT_READ | PROT_WRITE | PROT_EXEC };
typedef volatile unsigned short *View;

// lghi %r2,VALUE; br %r14
static void write_function(View view, int value) {
  view[0] = 0xa729, view[1] = value, view[2] = 0x07fe;
}

static long sum(View view) {
  long total = 0;
  for (int round = 0; round < 100000; round++) total += ((long (*)(void))view)();
  return total / 100000;
}

static void try(const char *name, View writable, View runnable) {
  printf("%s", name);
  for (int value = 1; value <= 3; value++) {
    write_function(writable, value);
    printf(" %ld", sum(runnable));
  }
  if (fork() == 0) write_function(writable, 4), _exit(0);
  wait(NULL);
  printf(" %ld\n", sum(runnable));
}

int main(void) {
  int file = memfd_create("code", 0), segment = shmget(IPC_PRIVATE, PAGE, 0700);
  if (ftruncate(file, PAGE)) return 1;
  try("file", mmap(NULL, PAGE, PROT_WRITE, MAP_SHARED, file, 0), mmap(NULL, PAGE, PROT_EXEC, MAP_SHARED, file, 0));
  try("segment", shmat(segment, NULL, 0), shmat(segment, NULL, SHM_EXEC));
  View anonymous = mmap(NULL, PAGE, ALL, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  try("one view", anonymous, anonymous);
  write_function(anonymous, 0);
  try("mremap", anonymous, mremap((void *)anonymous, 0, PAGE, MREMAP_MAYMOVE));
}
