#include "sockets.h"

static const char *host_of(struct name *name) { return inet_ntop(AF_INET6, &name->v6.sin6_addr, text, sizeof text); }

static void call(int listener, struct name name) {
  if (connect(socket(name.any.sa_family, SOCK_STREAM, 0), AT(name))) {
    printf(" %s", strerrorname_np(errno));
    return;
  }
  accept(listener, INTO(name));
  printf(" %s", host_of(&name));
}

static void serve(const char *title, int only_ipv6) {
  int listener = socket(AF_INET6, SOCK_STREAM, 0);
  set_option(listener, IPPROTO_IPV6, IPV6_V6ONLY, only_ipv6);
  listen(listener, 2);
  struct name six = name_of(listener);
  struct name four = {.v4 = {AF_INET, six.v6.sin6_port, {htonl(INADDR_LOOPBACK)}}, .length = sizeof four.v4};
  six.v6.sin6_addr = in6addr_loopback;
  printf("%s:", title);
  call(listener, six);
  call(listener, four);
  printf(" %s\n", bind(socket(AF_INET, SOCK_STREAM, 0), AT(four)) ? strerrorname_np(errno) : "free");
}

static void probe(void) {
  serve("both families", 0);
  serve("IPv6 only", 1);

  int file = socket(AF_INET6, SOCK_DGRAM, 0);
  struct name name = {.v6 = {AF_INET6, .sin6_addr = in6addr_loopback}, .length = sizeof name.v6}, from;
  bind(file, AT(name));
  name = name_of(file);
  set_option(file, IPPROTO_IPV6, IPV6_UNICAST_HOPS, 7);
  set_option(file, IPPROTO_IPV6, IPV6_RECVHOPLIMIT, 1);
  sendto(file, "", 0, 0, AT(name));
  long control[8];
  struct msghdr message = {&from, sizeof from, .msg_control = control, .msg_controllen = sizeof control};
  recvmsg(file, &message, 0);
  printf("datagram from %s with hop limit %d\n", host_of(&from), *(int *)CMSG_DATA(CMSG_FIRSTHDR(&message)));
}
