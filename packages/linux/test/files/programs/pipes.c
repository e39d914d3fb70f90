#include "probe.h"
#include <sys/time.h>

static int events_of(int file) {
  struct pollfd record = {file, POLLIN | POLLOUT};
  poll(&record, 1, 0);
  return record.revents;
}

static void without_waiting(void) {
  int ends[2], unread;
  SHOW(pipe2(ends, 1));
  SHOW(pipe2(ends, O_NONBLOCK));
  SHOW(status_of_file(ends[0]).st_mode);
  SHOW(read(ends[0], text, 1));
  SHOW(read(ends[0], text, 0));
  SHOW(read(ends[1], text, 1));
  SHOW(lseek(ends[0], 0, SEEK_CUR));
  SHOW(pwrite(ends[1], "x", 1, 0));
  SHOW(fcntl(ends[0], F_GETPIPE_SZ));
  SHOW(write(ends[1], text, 100000));
  SHOW(write(ends[1], text, 1));
  SHOW(events_of(ends[1]));
  SHOW(fcntl(ends[0], F_SETPIPE_SZ, 4096));
  SHOW(read(ends[0], bad_pointer, 10));
  SHOW(read(ends[0], text, 10));
  SHOW(write(ends[1], text, 20));
  SHOW(ioctl(ends[0], FIONREAD, &unread) ?: unread);
  SHOW(fcntl(ends[0], F_SETPIPE_SZ, 70000));
  close(ends[1]);
  SHOW(events_of(ends[0]));
  SHOW(read(ends[0], text, sizeof text));
  SHOW(events_of(ends[0]));
  SHOW(read(ends[0], text, 1));

  pipe(ends);
  close(ends[0]);
  catch(SIGPIPE, 0);
  SHOW(events_of(ends[1]));
  SHOW(write(ends[1], "x", 1));
  SHOW(signals_seen);
}

static void between_processes(void) {
  int ends[2];
  size_t size = 1 << 20, total = 0, wrong = 0;
  pipe(ends);
  IN_CHILD({
    char *bytes = malloc(size);
    for (size_t at = 0; at < size; at++) bytes[at] = at % 113;
    _exit(write(ends[1], bytes, size) != (long)size);
  });
  close(ends[1]);
  for (long count; (count = read(ends[0], text, 5000)) > 0; total += count) {
    for (long at = 0; at < count; at++) wrong += text[at] != (char)((total + at) % 113);
  }
  SHOW(total);
  SHOW(wrong);
  SHOW(child_status());
}

static void interruptions(void) {
  int ends[2];
  pipe(ends);
  catch(SIGALRM, 0);
  setitimer(ITIMER_REAL, &(struct itimerval){{0, 20000}, {0, 20000}}, NULL);
  SHOW(read(ends[0], text, 1));
  SHOW(write(ends[1], text, 100000));
  read(ends[0], text, sizeof text);
  catch(SIGALRM, SA_RESTART);
  IN_CHILD(usleep(100000), write(ends[1], "late", 4));
  TEXT(read(ends[0], text, 100));
  setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL);
  child_status();

  catch(SIGIO, 0);
  signals_seen = 0;
  SHOW(fcntl(ends[0], F_SETOWN, getpid()) ?: fcntl(ends[0], F_GETOWN) == getpid());
  fcntl(ends[0], F_SETFL, O_ASYNC);
  write(ends[1], "x", 1);
  SHOW(signals_seen);
}

static void named(void) {
  mkfifo("fifo", 0644);
  SHOW(status_of("fifo").st_mode);
  SHOW(open("fifo", O_WRONLY | O_NONBLOCK));
  int reader = open("fifo", O_RDONLY | O_NONBLOCK);
  SHOW(events_of(reader));
  SHOW(read(reader, text, 1));
  int writer = open("fifo", O_WRONLY);
  write(writer, "lost", 4);
  close(writer);
  SHOW(events_of(reader));
  close(reader);
  IN_CHILD(write(open("fifo", O_WRONLY), "hello", 5));
  reader = open("fifo", O_RDONLY);
  TEXT(read(reader, text, 100));
  SHOW(read(reader, text, 100));
  child_status();

  int ends[2];
  pipe(ends);
  dup2(ends[0], 30);
  write(ends[1], "by name", 7);
  close(ends[1]);
  TEXT(read(open("/dev/fd/30", O_RDONLY), text, 100));
}

static void probe(void) {
  without_waiting();
  between_processes();
  interruptions();
  named();
}
