/* One function of each arity. It is C89 and C++ too. */
#include <linux/unistd.h>
#include <stdio.h>
#include <string.h>

#define __NR_sys_getpid __NR_getpid
#define __NR_sys_close __NR_close
#define __NR_sys_brk __NR_brk
#define __NR_sys_memfd __NR_memfd_create
#define __NR_sys_lseek __NR_lseek
#define __NR_sys_pwrite __NR_pwrite64
#define __NR_sys_pread __NR_pread64
#define __NR_sys_pwritev __NR_pwritev
#define __NR_sys_copy __NR_copy_file_range
#define __NR_sys_exit __NR_exit_group
#define __NR_unknown 999

struct piece {
  const char *text;
  unsigned long length;
};

_syscall0(int, sys_getpid)
_syscall0(long, unknown)
static _syscall1(int, sys_close, int, fd)
_syscall1(void *, sys_brk, void *, end)
_syscall1(void, sys_exit, int, status)
_syscall2(int, sys_memfd, const char *, name, unsigned, flags)
static __inline__ _syscall3(long, sys_lseek, int, fd, long, offset, int, whence)
_syscall4(long, sys_pwrite, int, fd, const void *, buffer, unsigned long, count, long, offset)
_syscall4(long, sys_pread, int, fd, void *, buffer, unsigned long, count, long, offset)
_syscall5(long, sys_pwritev, int, fd, const struct piece *, pieces, int, count, long, low, long, high)
_syscall6(long, sys_copy, int, in, long *, from, int, out, long *, to, unsigned long, count, unsigned, flags)

static void show(const char *what, long result) {
  printf("%s %ld %d\n", what, result, errno);
  errno = 77;
}

int main(void) {
  static char text[16];
  struct piece piece = {"cd", 2};
  long from = 0, to = 4;
  int fd = sys_memfd("scratch", 0);

  errno = 77;
  show("getpid", sys_getpid() > 0);
  show("unknown", unknown());
  show("close", sys_close(-1));
  show("brk", sys_brk(0) > (void *)text);
  show("lseek", sys_lseek(fd, 0xffffffffl, 0));
  show("pwrite", sys_pwrite(fd, "ab", 2, 0));
  show("pwritev", sys_pwritev(fd, &piece, 1, 2, 0));
  show("bad flags", sys_copy(fd, &from, fd, &to, 3, 1));
  show("copy", sys_copy(fd, &from, fd, &to, 3, 0));
  show("pread", sys_pread(fd, text, sizeof text, 0));
  puts(text);
  fflush(stdout);
  sys_exit(3);
  return 0;
}
