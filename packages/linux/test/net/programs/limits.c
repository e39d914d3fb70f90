#include "sockets.h"

/* Returns a socket whose queue is all that keeps `file` open. */
static int wrap(int file) {
  struct {
    struct cmsghdr header;
    int file;
  } control = {{CMSG_LEN(sizeof file), SOL_SOCKET, SCM_RIGHTS}, file};
  struct msghdr message = {.msg_control = &control, .msg_controllen = sizeof control};
  if (socketpair(AF_UNIX, SOCK_DGRAM, 0, pair) || sendmsg(pair[0], &message, 0)) abort();
  close(file);
  close(pair[0]);
  return pair[1];
}

static int fill_new_connection(void) {
  int listener = socket(AF_INET, SOCK_STREAM, 0), client = socket(AF_INET, SOCK_STREAM, 0);
  struct name name = {.v4 = {AF_INET, 0, {htonl(INADDR_LOOPBACK)}}, .length = sizeof name.v4};
  if (listener < 0 || client < 0 || bind(listener, AT(name)) || listen(listener, 1)) return errno;
  name = name_of(listener);
  if (connect(client, AT(name))) return errno;
  while (send(client, text, sizeof text, MSG_DONTWAIT) > 0) continue;
  return errno;
}

static void probe(void) {
  int ends[2];
  pipe2(ends, O_NONBLOCK);
  int outermost = ends[1];
  for (int depth = 0; depth < 5000; depth++) outermost = wrap(outermost);
  close(outermost);
  if (read(ends[0], text, 1) == 0) puts("nested 5000 deep and freed");

  int error;
  while ((error = fill_new_connection()) == EAGAIN) continue;
  closefrom(3);
  printf("full buffers end in %s\n", strerrorname_np(error));
  if (fill_new_connection() == EAGAIN) puts("and there is room again");
}
