#include "report.h"
#include <sys/uio.h>

static void bad_requests(void) {
  char *pages = map_pages(3, READ_WRITE, MAP_PRIVATE);
  TRY(map_pages(0, READ_WRITE, MAP_PRIVATE));
  TRY(map_pages(1, READ_WRITE, 0));
  TRY(map_pages(1L << 50, PROT_NONE, MAP_PRIVATE));
  TRY(mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE, 99, 0));
  TRY(mmap(pages + 1, PAGE, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0));
  TRY(mmap(pages, PAGE, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0));
  SHOW(munmap(pages + 1, PAGE));
  SHOW(munmap(pages, 0));
  SHOW(munmap(pages + PAGE, PAGE));
  SHOW(mprotect(pages, 3 * PAGE, READ_WRITE));
  SHOW(madvise(pages, 3 * PAGE, MADV_DONTNEED));
  SHOW(madvise(pages, PAGE, 999));
  SHOW(msync(pages, 3 * PAGE, MS_SYNC));
  SHOW(msync(pages, PAGE, MS_SYNC | MS_ASYNC));
  TRY(mremap(pages + PAGE, PAGE, 2 * PAGE, MREMAP_MAYMOVE));
  TRY(mremap(pages, PAGE, 3 * PAGE, 0));
}

static void protection(void) {
  volatile char *pages = map_pages(2, READ_WRITE, MAP_PRIVATE);
  pages[0] = 1;
  mprotect((char *)pages, PAGE, PROT_READ);
  IN_CHILD(pages[0] = 2);
  IN_CHILD(pages[PAGE] = 2; _exit(pages[0]));
  IN_CHILD(((void (*)(void))pages)());
  IN_CHILD(mprotect((char *)pages, PAGE, PROT_NONE); _exit(pages[0]));
  SHOW(clock_getres(CLOCK_THREAD_CPUTIME_ID, (struct timespec *)(pages + PAGE)));
  SHOW(getrlimit(RLIMIT_CORE, (struct rlimit *)pages));
}

static void sharing(void) {
  char *private = map_pages(40, READ_WRITE, MAP_PRIVATE), *shared = map_pages(40, READ_WRITE, MAP_SHARED);
  char *wiped = map_pages(1, READ_WRITE, MAP_PRIVATE), *omitted = map_pages(1, READ_WRITE, MAP_PRIVATE);
  *private = *shared = *wiped = 1;
  madvise(wiped, PAGE, MADV_WIPEONFORK);
  madvise(omitted, PAGE, MADV_DONTFORK);
  IN_CHILD(*private = *shared = private[39 * PAGE] = shared[39 * PAGE] = 2; _exit(*wiped));
  IN_CHILD(_exit(*omitted));
  SHOW(*private * 10 + private[39 * PAGE]);
  SHOW(*shared * 10 + shared[39 * PAGE]);

  int order[2];
  pipe(order);
  pid_t child = SPAWN(read(order[0], wiped, 1); _exit(*private));
  *private = 3;
  char copy[2] = {0, 4};
  SHOW(process_vm_readv(child, &(struct iovec){copy, 2}, 1, (struct iovec[]){{private, 1}, {BAD_ADDRESS, 1}}, 2, 0));
  SHOW(*copy);
  write(order[1], "", 1);
  show_end("a parent's store after fork stays its own", child);

  madvise(private, PAGE, MADV_DONTNEED);
  madvise(shared, PAGE, MADV_DONTNEED);
  SHOW(*private * 10 + *shared);
  SHOW(madvise(shared, PAGE, MADV_REMOVE));
  SHOW(*shared);
}

static void remapping(void) {
  char *pages = map_pages(4, READ_WRITE, MAP_PRIVATE);
  strcpy(pages + PAGE - 2, "moved");
  SHOW(mremap(pages, 4 * PAGE, 2 * PAGE, 0) == pages);
  SHOW(mremap(pages, 2 * PAGE, 3 * PAGE, 0) == pages);
  char *grown = mremap(pages, 3 * PAGE, 3000 * PAGE, MREMAP_MAYMOVE);
  SHOW(strcmp(grown + PAGE - 2, "moved") + grown[2999 * PAGE]);
  char *target = map_pages(2, PROT_NONE, MAP_PRIVATE);
  SHOW(mremap(grown, 3000 * PAGE, 2 * PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, target) == target);
  SHOW(strcmp(target + PAGE - 2, "moved"));
  IN_CHILD(_exit(*grown));

  char *shared = map_pages(1, READ_WRITE, MAP_SHARED), *alias = mremap(shared, 0, PAGE, MREMAP_MAYMOVE);
  *shared = 7;
  SHOW(*(volatile char *)alias);
}

static void files(void) {
  int file = open("mapped", O_RDWR | O_CREAT, 0600);
  write(file, "abc", 3);
  volatile char *shared = mmap(NULL, 2 * PAGE, READ_WRITE, MAP_SHARED, file, 0);
  volatile char *private = mmap(NULL, PAGE, READ_WRITE, MAP_PRIVATE, file, 0);
  shared[0] = 'X';
  pwrite(file, "Y", 1, 1);
  private[2] = 'Z';
  dprintf(1, "%s %s %s\n", shared, private, slurp("mapped"));
  IN_CHILD(_exit(shared[PAGE]));
  ftruncate(file, 0);
  IN_CHILD(_exit(private[0]));
  char *read_only = mmap(NULL, PAGE, PROT_READ, MAP_SHARED, open("mapped", O_RDONLY), 0);
  SHOW(mprotect(read_only, PAGE, READ_WRITE));
}

static int descend(long depth) {
  volatile char frame[1024];
  frame[0] = 1;
  return depth ? descend(depth - 1) + frame[0] : 0;
}

static void sizes(void) {
  char *reserved = map_pages((64L << 30) / PAGE, PROT_NONE, MAP_PRIVATE | MAP_NORESERVE);
  SHOW(mprotect(reserved + (63L << 30), PAGE, READ_WRITE));
  SHOW(reserved[63L << 30] = 5);
  IN_CHILD(_exit(reserved[63L << 30]));
  SHOW(munmap(reserved, 64L << 30));

  char *old_break = sbrk(100 * PAGE);
  old_break[99 * PAGE] = 1;
  sbrk(-100 * PAGE);
  sbrk(100 * PAGE);
  SHOW(old_break[99 * PAGE]);

  IN_CHILD(descend(4000));
  IN_CHILD(setrlimit(RLIMIT_STACK, &(struct rlimit){1 << 20, 1 << 20}); descend(4000));
  IN_CHILD(setrlimit(RLIMIT_AS, &(struct rlimit){64 << 20, 64 << 20}); TRY(map_pages(20000, PROT_NONE, MAP_PRIVATE)));
  IN_CHILD(setrlimit(RLIMIT_DATA, &(struct rlimit){8 << 20, 8 << 20}); TRY(sbrk(9 << 20)));
}

int main(void) {
  bad_requests();
  protection();
  sharing();
  remapping();
  files();
  sizes();
}
