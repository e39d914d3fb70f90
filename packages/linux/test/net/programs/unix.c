#include "sockets.h"

static void pair_of(int type) { socketpair(AF_UNIX, type, 0, pair); }
static void stream_pair(void) { pair_of(SOCK_STREAM); }

static struct name path(const char *text) {
  struct name name = {.local = {AF_UNIX}, .length = sizeof name.local};
  strcpy(name.local.sun_path, text);
  return name;
}

static void names(void) {
  struct name server = path("server"), plain = path("plain"), absent = path("absent"), peer;
  int listener = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0), client = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);
  SHOW(name_of(listener).length);
  SHOW(listen(listener, 0));
  SHOW(bind(listener, AT(server)));
  SHOW(name_of(listener).length);
  SHOW(status_of("server").st_mode);
  SHOW(bind(client, AT(server)));
  SHOW(open("server", O_RDONLY));
  make_file("plain", "");
  SHOW(connect(client, AT(plain)));
  SHOW(connect(client, AT(absent)));
  SHOW(connect(client, AT(server)));
  SHOW(connect(socket(AF_UNIX, SOCK_DGRAM, 0), AT(server)));
  SHOW(events(client));
  SHOW(read(client, text, 1));
  SHOW(write(client, "x", 1));
  SHOW(getpeername(client, INTO(peer)));
  SHOW(accept(listener, NULL, NULL));
  SHOW(listen(listener, 0));
  SHOW(accept(listener, NULL, NULL));
  SHOW(connect(client, AT(server)));
  SHOW(connect(socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0), AT(server)));
  SHOW(events(listener));
  SHOW(write(client, "early", 5));
  IN_CHILD(SHOW(connect(socket(AF_UNIX, SOCK_STREAM, 0), AT(server))));
  settle();
  int accepted = accept4(listener, INTO(peer), SOCK_CLOEXEC);
  child_status();
  SHOW(peer.length);
  SHOW(fcntl(accepted, F_GETFD));
  SHOW(fcntl(accepted, F_GETFL));
  TEXT(read(accepted, text, 9));
  SHOW(getpeername(client, INTO(peer)) ?: strcmp(peer.local.sun_path, "server"));
  struct ucred who;
  SHOW(getsockopt(accepted, SOL_SOCKET, SO_PEERCRED, &who, &(socklen_t){sizeof who}) ?: who.pid == getpid());
  close(listener);
  SHOW(connect(socket(AF_UNIX, SOCK_STREAM, 0), AT(server)));
}

static void datagrams(void) {
  int one = socket(AF_UNIX, SOCK_DGRAM, 0), two = socket(AF_UNIX, SOCK_DGRAM, 0), three = socket(AF_UNIX, SOCK_DGRAM, 0);
  struct name automatic = {.local = {AF_UNIX}, .length = sizeof(sa_family_t)}, from;
  SHOW(bind(one, AT(automatic)) | bind(two, AT(automatic)));
  struct name first = name_of(one), second = name_of(two);
  SHOW(first.length);
  SHOW(bind(three, AT(first)));
  SHOW(write(three, "x", 1));
  SHOW(sendto(three, "nameless", 8, 0, AT(first)));
  SHOW(sendto(two, "", 0, 0, AT(first)));
  SHOW(int_ioctl(one, FIONREAD));
  SHOW(recvfrom(one, text, 4, MSG_TRUNC, INTO(from)));
  SHOW(from.length);
  SHOW(recvfrom(one, text, 4, 0, INTO(from)));
  SHOW(memcmp(&from, &second, second.length));
  SHOW(connect(one, AT(second)));
  SHOW(sendto(three, "x", 1, 0, AT(first)));
  set_option(one, SOL_SOCKET, SO_SNDBUF, 4096);
  SHOW(get_option(one, SOL_SOCKET, SO_SNDBUF));
  SHOW(write(one, text, 9000));
  close(two);
  SHOW(write(one, "x", 1));
  SHOW(write(one, "x", 1));

  pair_of(SOCK_SEQPACKET);
  struct iovec parts[] = {{text, 3}, {text + 3, 2}};
  struct mmsghdr batch[3] = {{{.msg_iov = parts, .msg_iovlen = 2}}, {{.msg_iov = parts, .msg_iovlen = 1}}};
  SHOW(sendmmsg(pair[0], batch, 2, 0));
  batch[0].msg_hdr.msg_iovlen = 1;
  SHOW(recvmmsg(pair[1], batch, 3, MSG_WAITFORONE, NULL));
  printf("%u %d, %u %d\n", batch[0].msg_len, batch[0].msg_hdr.msg_flags, batch[1].msg_len, batch[1].msg_hdr.msg_flags);
  close(pair[0]);
  SHOW(read(pair[1], text, 9));
}

static char control[256];
static struct iovec data = {text, 1};
static struct msghdr message = {.msg_iov = &data, .msg_iovlen = 1, .msg_control = control};

static long send_control(int type, const void *value, int length) {
  data.iov_len = 1;
  message.msg_controllen = CMSG_SPACE(length);
  *CMSG_FIRSTHDR(&message) = (struct cmsghdr){CMSG_LEN(length), SOL_SOCKET, type};
  memcpy(CMSG_DATA(CMSG_FIRSTHDR(&message)), value, length);
  return sendmsg(pair[0], &message, 0);
}

static int *receive_control(int room, int flags) {
  data.iov_len = 9;
  message.msg_controllen = room;
  SHOW(recvmsg(pair[1], &message, flags));
  printf("flags %x, %zu bytes of control\n", message.msg_flags, message.msg_controllen);
  return (int *)(control + CMSG_LEN(0));
}

static void passing(int type) {
  int ends[2];
  pair_of(type);
  pipe2(ends, O_NONBLOCK);
  SHOW(send_control(SCM_RIGHTS, &(int){999}, sizeof(int)));
  SHOW(send_control(77, ends, sizeof ends));
  for (int times = 0; times < 3; times++) SHOW(send_control(SCM_RIGHTS, (int[]){ends[1], ends[1], ends[1]}, 12));
  close(ends[1]);
  int *files = receive_control(sizeof control, MSG_CMSG_CLOEXEC);
  SHOW(fcntl(files[2], F_GETFD));
  SHOW(write(files[2], "passed", 6));
  TEXT(read(ends[0], text, 9));
  for (int at = 0; at < 3; at++) close(files[at]);
  close(*receive_control(CMSG_LEN(4), 0));
  SHOW(read(ends[0], text, 9));
  close(pair[1]);
  SHOW(read(ends[0], text, 9));

  pair_of(type);
  set_option(pair[1], SOL_SOCKET, SO_PASSCRED, 1);
  IN_CHILD(write(pair[0], "child", 5));
  child_status();
  SHOW(send_control(SCM_CREDENTIALS, &(struct ucred){getpid(), getuid(), getgid()}, sizeof(struct ucred)));
  SHOW(*receive_control(sizeof control, 0) == getpid());
  SHOW(*receive_control(sizeof control, 0) == getpid());
}

static void probe(void) {
  SHOW(socket(AF_UNIX, SOCK_RDM, 0));
  SHOW(socket(AF_UNIX, SOCK_STREAM, 6));
  SHOW(socket(AF_UNIX, SOCK_STREAM | 0x100, 0));
  SHOW(socket(99, SOCK_STREAM, 0));
  SHOW(socketpair(AF_UNIX, SOCK_STREAM, 0, (int *)bad_pointer));
  SHOW(listen(make_file("file", ""), 1));
  /* The direct calls, where libc on s390x uses socketcall. */
  SHOW(syscall(SYS_socketpair, AF_UNIX, SOCK_STREAM, 0, pair));
  SHOW(syscall(SYS_sendto, pair[0], "direct", 6, 0, NULL, 0));
  TEXT(syscall(SYS_recvfrom, pair[1], text, 9, 0, NULL, NULL));
  names();
  try_stream(stream_pair);
  datagrams();
  passing(SOCK_STREAM);
  passing(SOCK_DGRAM);
}
