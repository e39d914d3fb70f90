#include "report.h"
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/sendfile.h>
#include <sys/timerfd.h>
#include <sys/uio.h>

static char bytes[1 << 17] __attribute__((aligned(PAGE)));

static void splicing(void) {
  int ends[2];
  pipe(ends);
  SHOW(splice(ends[0], NULL, eventfd(0, 0), NULL, 8, 0));
  SHOW(splice(ends[0], NULL, epoll_create1(0), NULL, 8, 0));
  SHOW(splice(ends[0], NULL, timerfd_create(CLOCK_MONOTONIC, 0), NULL, 8, 0));
  SHOW(splice(epoll_create1(0), NULL, ends[1], NULL, 8, 0));
  SHOW(sendfile(ends[1], open("/dev/zero", O_RDONLY), (off_t *)map_pages(1, PROT_READ, MAP_PRIVATE), 0));
  struct iovec all = {bytes, sizeof bytes};
  SHOW(vmsplice(ends[1], &all, 1, 0));
  SHOW(vmsplice(ends[1], &all, 1, SPLICE_F_NONBLOCK));
  pid_t writer = SPAWN(_exit(vmsplice(ends[1], &all, 1, 0) > 0));
  await_state(writer, 'S');
  SHOW(read(ends[0], bytes, sizeof bytes));
  show_end("the writer", writer);
  SHOW(vmsplice(ends[0], &all, 1, 0));
}

static int watch(int file, unsigned events) {
  int epoll = epoll_create1(0);
  return epoll_ctl(epoll, EPOLL_CTL_ADD, file, &(struct epoll_event){events}) ?: epoll;
}

// Prints how many of three sleepers, each with an epoll of its own, an event wakes.
static void count_woken(unsigned events, int hangs_up) {
  int ends[2], woken = 0;
  pid_t sleepers[3];
  pipe(ends);
  for (int index = 0; index < 3; index++) {
    sleepers[index] = SPAWN(close(ends[1]); epoll_wait(watch(ends[0], events), &(struct epoll_event){0}, 1, -1); raise(SIGSTOP));
    await_state(sleepers[index], 'S');
  }
  if (hangs_up) close(ends[1]);
  else write(ends[1], "x", 1);
  // One that was woken no longer sleeps by the time that the write returns.
  for (int index = 0; index < 3; index++) {
    char path[32];
    snprintf(path, sizeof path, "/proc/%d/stat", sleepers[index]);
    woken += strrchr(slurp(path), ')')[2] != 'S';
  }
  for (int index = 0; index < 3; index++) kill(sleepers[index], SIGKILL), waitpid(sleepers[index], NULL, 0);
  dprintf(1, "%x woke %d\n", events, woken);
}

int main(void) {
  splicing();
  TRY(watch(eventfd(0, 0), EPOLLIN | EPOLLET | EPOLLEXCLUSIVE));
  TRY(watch(eventfd(0, 0), EPOLLIN | EPOLLONESHOT | EPOLLEXCLUSIVE));
  TRY(watch(epoll_create1(0), EPOLLIN | EPOLLEXCLUSIVE));
  count_woken(EPOLLIN, 0);
  count_woken(EPOLLIN | EPOLLEXCLUSIVE, 0);
  count_woken(EPOLLIN | EPOLLEXCLUSIVE, 1);
}
