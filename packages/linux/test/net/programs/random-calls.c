/* Seeded calls in a senseless order, on this program's own sockets and terminals. */
#include "sockets.h"
#include <pty.h>

enum { SLOTS = 12, KINDS = 16 };
#define PICK(...) ((long[]){__VA_ARGS__})[random() % (sizeof(long[]){__VA_ARGS__} / sizeof(long))]

static int files[SLOTS];
static int any_file(void) { return files[random() % SLOTS]; }

static long keep(int file) {
  int *slot = &files[random() % SLOTS];
  if (file < 0) return file;
  close(*slot);
  *slot = file;
  return fcntl(file, F_SETFL, O_NONBLOCK);
}

/* The name of one of its sockets, maybe cut short or of no family. */
static struct name any_name(void) {
  struct name name = name_of(any_file());
  if (random() % 10 == 0) name.length = random() % 20;
  if (random() % 20 == 0) name.any.sa_family = AF_UNSPEC;
  return name;
}

static long call(int kind) {
  int file = any_file(), type = PICK(SOCK_STREAM, SOCK_STREAM, SOCK_DGRAM, SOCK_SEQPACKET);
  int flags = PICK(0, 0, MSG_OOB, MSG_PEEK, MSG_WAITALL, MSG_TRUNC, random());
  long length = PICK(0, 1, 16, 17, 100, 70000), values[8];
  for (int at = 0; at < 8; at++) values[at] = PICK(0, 1, -1, 1L << 32, 24, random() << 33 | random());
  for (int at = 0; at < 100; at++) text[at] = random() % PICK(32, 256);
  char *buffer = random() % 20 ? text : bad_pointer;
  struct name name = any_name();
  struct iovec data = {buffer, length};
  struct { struct cmsghdr header; int files[2]; } control = {{PICK(24, 24, 17, 99), PICK(1, 1, 0, 41), PICK(1, 1, 2, 52)}, {any_file(), any_file()}};
  struct msghdr message = {&name, PICK(0, name.length), &data, 1, &control, PICK(0, 20, sizeof control)};
  switch (kind) {
    case 0: return keep(socket(PICK(AF_UNIX, AF_INET, AF_INET, AF_INET6, AF_NETLINK), type, 0));
    case 1: return random() % 3 ? -1 : (random() % 2 ? socketpair(AF_UNIX, type, 0, pair) : openpty(pair, pair + 1, 0, 0, 0)) ?: keep(pair[0]) | keep(pair[1]);
    case 2: return bind(file, AT(name));
    case 3: return listen(file, PICK(0, 1, -1));
    case 4: case 5: return connect(file, AT(name));
    case 6: return keep(accept(file, INTO(name)));
    case 7: return write(file, buffer, length);
    case 8: return read(file, buffer, length);
    case 9: return sendmsg(file, &message, flags);
    case 10: return recvmsg(file, &message, flags);
    case 11: return random() % 4 ? events(file) : shutdown(file, random() % 4);
    case 12: return setsockopt(file, PICK(0, 1, 1, 6, 41), random() % 30, values, PICK(1, 4, 8, 16));
    case 13: return getsockopt(file, PICK(0, 1, 6, 41), random() % 40, buffer, &(socklen_t){PICK(0, 4, 16, -1)});
    case 14: return ioctl(file, PICK(0x5401 + random() % 0x20, 0x8905 + random() % 0x30), PICK(0, 1, 2, (long)values, (long)values));
    default: return getpeername(file, INTO(name));
  }
}

static void probe(void) {
  int worked[KINDS] = {0}, kinds = 0;
  signal(SIGPIPE, SIG_IGN);
  memset(files, -1, sizeof files);
  srandom(atoi(getenv("SEED") ?: "390"));
  for (int round = 0; round < 40000; round++) {
    int kind = random() % KINDS;
    if (call(kind) >= 0 && !worked[kind]++) kinds++;
  }
  closefrom(3);
  if (kinds >= KINDS - 1) puts("most kinds of call worked");
}
