/* Every address that these programs use belongs to a socket that they have made themselves. */
#include "../../files/programs/probe.h"
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <stddef.h>
#include <sys/socket.h>
#include <sys/un.h>

struct name {
  union {
    struct sockaddr any;
    struct sockaddr_un local;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
  };
  socklen_t length;
};
#define AT(name) &(name).any, (name).length
#define INTO(name) &(name).any, ((name).length = sizeof (name).local, &(name).length)

static int pair[2];

static inline void settle(void) { usleep(20000); }

static inline int events(int file) {
  struct pollfd entry = {file, POLLIN | POLLOUT | POLLPRI | POLLRDHUP};
  poll(&entry, 1, 0);
  return entry.revents;
}

static inline int get_option(int file, int level, int name) {
  int value;
  return getsockopt(file, level, name, &value, &(socklen_t){sizeof value}) ? -1 : value;
}

static inline int set_option(int file, int level, int name, int value) {
  return setsockopt(file, level, name, &value, sizeof value);
}

static inline int int_ioctl(int file, unsigned long request) {
  int value;
  return ioctl(file, request, &value) ? -1 : value;
}

static inline struct name name_of(int file) {
  struct name name = {0};
  getsockname(file, INTO(name));
  return name;
}

/* What all connected streams do alike. `connect_pair` fills `pair`. */
static inline void try_stream(void (*connect_pair)(void)) {
  connect_pair();
  SHOW(events(pair[0]));
  SHOW(recv(pair[0], text, 9, MSG_DONTWAIT));
  write(pair[0], "abc", 3);
  send(pair[0], "defg", 4, 0);
  settle();
  SHOW(int_ioctl(pair[1], FIONREAD));
  TEXT(recv(pair[1], text, 5, MSG_PEEK));
  SHOW(read(pair[1], bad_pointer, 2));
  TEXT(read(pair[1], text, 2));
  IN_CHILD(settle(); write(pair[0], "hij", 3));
  TEXT(recv(pair[1], text, 8, MSG_WAITALL));
  child_status();

  setsockopt(pair[1], SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){0, 20000}, sizeof(struct timeval));
  SHOW(read(pair[1], text, 1));
  SHOW(lseek(pair[0], 0, SEEK_SET));
  SHOW(S_ISSOCK(status_of_file(pair[0]).st_mode));

  SHOW(shutdown(pair[0], 7));
  SHOW(shutdown(pair[0], SHUT_WR));
  settle();
  SHOW(events(pair[1]));
  SHOW(read(pair[1], text, 1));
  signals_seen = 0;
  catch(SIGPIPE, 0);
  SHOW(send(pair[0], "x", 1, MSG_NOSIGNAL));
  SHOW(write(pair[0], "x", 1));
  SHOW(signals_seen);
  SHOW(write(pair[1], "unread", 6));
  settle();
  close(pair[0]);
  settle();
  SHOW(events(pair[1]));
  SHOW(read(pair[1], text, 1));
  SHOW(write(pair[1], "x", 1));

  connect_pair();
  write(pair[1], "unread", 6);
  settle();
  close(pair[0]);
  settle();
  SHOW(events(pair[1]));
  SHOW(read(pair[1], text, 1));
  SHOW(read(pair[1], text, 1));

  connect_pair();
  enum { ROUNDS = 100 };
  IN_CHILD(for (int round = 0; round < ROUNDS; round++) write(pair[0], memset(text, round, sizeof text), sizeof text));
  close(pair[0]);
  long total = 0, misplaced = 0;
  settle();
  for (long count; (count = read(pair[1], text, 50000)) > 0; total += count) misplaced += text[0] != total / sizeof text;
  SHOW(total);
  SHOW(misplaced);
  child_status();

  connect_pair();
  while (send(pair[0], text, sizeof text, MSG_DONTWAIT) > 0 || (settle(), events(pair[0]))) continue;
  SHOW(events(pair[0]));
  while (recv(pair[1], text, sizeof text, MSG_DONTWAIT) > 0) continue;
  settle();
  SHOW(events(pair[0]));
}
