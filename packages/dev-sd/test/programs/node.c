/* What the kernel adds to the driver: seeking, flags and mappings. /dev/sda1 has 1 MiB and starts at 1 MiB. */
#include "../../../linux/test/files/programs/probe.h"
#include <linux/fs.h>
#include <sys/sysmacros.h>

enum { SIZE = 1 << 20 };

static void probe(void) {
  int disk = open("/dev/sda", O_RDONLY), part = open("/dev/sda1", O_RDWR | O_EXCL | O_TRUNC);
  SHOW(minor(status_of_file(part).st_rdev));
  SHOW(open("/dev/sda", O_RDONLY | O_EXCL));
  SHOW(ioctl(disk, BLKRRPART));
  SHOW(ioctl(disk, BLKGETSIZE, NULL));
  SHOW(lseek(part, 1, SEEK_END));
  SHOW(lseek(part, -3, SEEK_END));
  SHOW(write(part, "the end", 7));
  SHOW(write(part, "x", 1));
  SHOW(ftruncate(part, 0));

  char *aligned = aligned_alloc(4096, 4096);
  fcntl(part, F_SETFL, O_DIRECT);
  SHOW(pread(part, aligned, 512, 1));
  fcntl(part, F_SETFL, 0);
  SHOW(pread(part, aligned, 512, 1));

  char *mapped = mmap(NULL, SIZE + 4096, PROT_READ | PROT_WRITE, MAP_SHARED, part, 0);
  SHOW(memcmp(mapped + SIZE - 3, "the", 3));
  strcpy(mapped, "stored");
  pwrite(part, "S", 1, 0);
  puts(mapped);
  mapped[6] = '!';
  SHOW(msync(mapped, 4096, MS_SYNC));
  TEXT(pread(disk, text, 7, SIZE));
  IN_CHILD(mapped[SIZE] = 1);
  SHOW(WTERMSIG(child_status()) == SIGBUS);
  mapped[6] = '?';
}
