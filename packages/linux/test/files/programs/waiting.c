#include "probe.h"
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/select.h>

static void polling(void) {
  int ends[2];
  pipe(ends);
  struct pollfd records[] = {{ends[0], POLLIN}, {-1, POLLIN}, {99, 0}, {make_file("file", ""), POLLIN | POLLPRI}};
  SHOW(poll(records, 4, -1));
  for (int at = 0; at < 4; at++) SHOW(records[at].revents);
  SHOW(poll(records, 2, 10));
  SHOW(poll((void *)bad_pointer, 1, 0));
  SHOW(ppoll(records, 1, &(struct timespec){0, -1}, NULL));
  IN_CHILD(usleep(20000), write(ends[1], "x", 1));
  SHOW(poll(records, 1, -1));
  child_status();

  sigset_t blocked, none;
  sigemptyset(&none);
  sigemptyset(&blocked);
  sigaddset(&blocked, SIGUSR1);
  sigprocmask(SIG_BLOCK, &blocked, NULL);
  catch(SIGUSR1, SA_RESTART);
  raise(SIGUSR1);
  SHOW(ppoll(records, 1, NULL, &none));
  SHOW(signals_seen);
  SHOW(ppoll(NULL, 0, &(struct timespec){0, 0}, &none));
  raise(SIGUSR1);
  SHOW(signals_seen);
  SHOW(pselect(0, NULL, NULL, NULL, NULL, &none));
  SHOW(signals_seen);
}

static void selecting(void) {
  int ends[2];
  fd_set readable, writable;
  struct timeval limit = {0, 10000};
  pipe(ends);
  dup2(ends[0], 70);
  dup2(ends[1], 9);
  FD_ZERO(&readable);
  FD_ZERO(&writable);
  FD_SET(70, &readable);
  SHOW(select(71, &readable, NULL, NULL, &limit));
  SHOW(FD_ISSET(70, &readable) + limit.tv_usec);
  write(9, "x", 1);
  FD_SET(70, &readable);
  FD_SET(9, &readable);
  FD_SET(9, &writable);
  SHOW(select(FD_SETSIZE, &readable, &writable, NULL, NULL));
  SHOW(FD_ISSET(70, &readable) * 4 + FD_ISSET(9, &readable) * 2 + FD_ISSET(9, &writable));
  FD_SET(60, &readable);
  SHOW(select(71, &readable, NULL, NULL, NULL));
  SHOW(select(-1, NULL, NULL, NULL, NULL));
}

static void counting(void) {
  eventfd_t value;
  int counter = eventfd(2, EFD_NONBLOCK), semaphore = eventfd(2, EFD_SEMAPHORE | EFD_NONBLOCK);
  SHOW(eventfd_write(counter, 1L << 60) ?: eventfd_read(counter, &value) ?: (long)value);
  SHOW(eventfd_read(counter, &value));
  SHOW(read(counter, text, 7));
  SHOW(eventfd_write(counter, -1));
  SHOW(eventfd_write(counter, -2) ?: eventfd_write(counter, 1));
  for (int turn = 0; turn < 3; turn++) SHOW(eventfd_read(semaphore, &value) ?: (long)value);
  dup2(counter, 40);
  TEXT(readlink("/proc/self/fd/40", text, 100));
}

static int watch(int epoll, int operation, int file, uint32_t events, uint64_t data) {
  return epoll_ctl(epoll, operation, file, &(struct epoll_event){events, {.u64 = data}});
}

static void collect(int epoll, int limit, int timeout) {
  struct epoll_event events[8];
  int count = epoll_wait(epoll, events, limit, timeout);
  printf("%d ready:", count);
  for (int at = 0; at < count; at++) printf(" %x for %lx", events[at].events, events[at].data.u64);
  putchar('\n');
}

static void watching(void) {
  int epoll = epoll_create1(0), outer = epoll_create(1), ends[2];
  pipe(ends);
  SHOW(watch(epoll, EPOLL_CTL_ADD, open("file", O_RDONLY), EPOLLIN, 0));
  SHOW(watch(epoll, EPOLL_CTL_ADD, epoll, EPOLLIN, 0));
  SHOW(watch(epoll, EPOLL_CTL_MOD, ends[0], EPOLLIN, 0));
  SHOW(watch(ends[1], EPOLL_CTL_ADD, ends[0], EPOLLIN, 0));
  SHOW(watch(epoll, EPOLL_CTL_ADD, ends[0], EPOLLIN, 0xfedcba9876543210));
  SHOW(watch(epoll, EPOLL_CTL_ADD, ends[0], EPOLLIN, 0));
  SHOW(watch(outer, EPOLL_CTL_ADD, epoll, EPOLLIN, 7));
  SHOW(watch(epoll, EPOLL_CTL_ADD, outer, EPOLLIN, 0));
  collect(epoll, 0, 0);
  collect(epoll, 8, 10);
  IN_CHILD(usleep(20000), write(ends[1], "x", 1));
  collect(outer, 8, -1);
  child_status();
  uint32_t triggers[] = {0, EPOLLET, EPOLLONESHOT};
  for (int at = 0; at < 3; at++) {
    watch(epoll, EPOLL_CTL_MOD, ends[0], EPOLLIN | triggers[at], 0xfedcba9876543210);
    collect(epoll, 8, 0);
    collect(epoll, 8, 0);
    write(ends[1], "x", 1);
    collect(epoll, 8, 0);
  }
  watch(epoll, EPOLL_CTL_MOD, ends[0], EPOLLIN, 1);
  watch(epoll, EPOLL_CTL_ADD, ends[1], EPOLLOUT, 2);
  for (int turn = 0; turn < 3; turn++) collect(epoll, 1, 0);
  int copy = dup(ends[1]);
  close(ends[1]);
  collect(epoll, 8, 0);
  close(copy);
  collect(epoll, 8, 0);
  SHOW(epoll_ctl(epoll, EPOLL_CTL_DEL, ends[0], NULL));
  collect(outer, 8, 0);
}

static void probe(void) {
  polling();
  selecting();
  counting();
  watching();
}
