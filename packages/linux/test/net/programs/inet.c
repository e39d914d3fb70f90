#include "sockets.h"
#include <ifaddrs.h>
#include <net/if.h>

static struct name loopback(void) {
  return (struct name){.v4 = {AF_INET, 0, {htonl(INADDR_LOOPBACK)}}, .length = sizeof(struct sockaddr_in)};
}

static int bound(int type) {
  struct name name = loopback();
  int file = socket(AF_INET, type, 0);
  return bind(file, AT(name)) ?: file;
}

static void tcp_pair(void) {
  int listener = bound(SOCK_STREAM);
  struct name name = name_of(listener);
  listen(listener, 1);
  connect(pair[0] = socket(AF_INET, SOCK_STREAM, 0), AT(name));
  pair[1] = accept(listener, NULL, NULL);
  close(listener);
}

static void connecting(void) {
  int listener = bound(SOCK_STREAM), client = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0);
  struct name name = name_of(listener), peer, own;
  SHOW(bind(listener, AT(name)));
  SHOW(bind(client, AT(name)));
  SHOW(bind(client, &name.any, 3));
  SHOW(events(client));
  SHOW(read(client, text, 1));
  SHOW(send(client, "x", 1, MSG_NOSIGNAL));
  SHOW(shutdown(client, SHUT_RDWR));
  SHOW(connect(socket(AF_INET, SOCK_STREAM, 0), AT(name)));
  SHOW(connect(client, AT(name)));
  settle();
  SHOW(events(client));
  SHOW(get_option(client, SOL_SOCKET, SO_ERROR));
  SHOW(get_option(client, SOL_SOCKET, SO_ERROR));
  SHOW(getpeername(client, INTO(peer)));

  SHOW(listen(listener, 5));
  SHOW(get_option(listener, SOL_SOCKET, SO_ACCEPTCONN));
  SHOW(events(listener));
  SHOW(read(listener, text, 1));
  SHOW(connect(client = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0), AT(name)));
  settle();
  SHOW(events(client));
  SHOW(events(listener));
  SHOW(connect(client, AT(name)));
  SHOW(connect(client, AT(name)));
  SHOW(listen(client, 1));
  int accepted = accept(listener, INTO(peer));
  own = name_of(client);
  SHOW(peer.length);
  SHOW(memcmp(&peer, &own, own.length));
  SHOW(name_of(accepted).v4.sin_port == name.v4.sin_port);

  connect(client = socket(AF_INET, SOCK_STREAM, 0), AT(name));
  SHOW(shutdown(listener, SHUT_RDWR));
  SHOW(accept(listener, NULL, NULL));
  SHOW(read(client, text, 1));
}

static void closing(void) {
  tcp_pair();
  close(pair[0]);
  settle();
  SHOW(events(pair[1]));
  SHOW(send(pair[1], "x", 1, MSG_NOSIGNAL));
  settle();
  SHOW(events(pair[1]));
  SHOW(send(pair[1], "x", 1, MSG_NOSIGNAL));
  SHOW(read(pair[1], text, 1));

  tcp_pair();
  setsockopt(pair[0], SOL_SOCKET, SO_LINGER, &(struct linger){1, 0}, sizeof(struct linger));
  close(pair[0]);
  settle();
  SHOW(send(pair[1], "x", 1, MSG_NOSIGNAL));
  SHOW(shutdown(pair[1], SHUT_WR));
}

static void urgent_data(void) {
  tcp_pair();
  SHOW(recv(pair[1], text, 1, MSG_OOB));
  send(pair[0], "ab!", 3, MSG_OOB);
  send(pair[0], "cd", 2, 0);
  usleep(100000);
  SHOW(events(pair[1]));
  SHOW(sockatmark(pair[1]));
  TEXT(read(pair[1], text, 9));
  SHOW(sockatmark(pair[1]));
  TEXT(recv(pair[1], text, 1, MSG_OOB));
  TEXT(read(pair[1], text, 9));
}

static void sharing_ports(int type, int option) {
  int files[3];
  struct name name = loopback();
  for (int at = 0; at < 3; at++) {
    set_option(files[at] = socket(AF_INET, type, 0), SOL_SOCKET, option, 1);
    SHOW(bind(files[at], AT(name)));
    name = name_of(files[0]);
    if (at == 1) SHOW(listen(files[0], 1));
  }
}

static void datagrams(void) {
  int one = bound(SOCK_DGRAM), two = socket(AF_INET, SOCK_DGRAM, 0), three = bound(SOCK_DGRAM);
  struct name first = name_of(one), from;
  SHOW(write(two, "x", 1));
  SHOW(sendto(two, text, 65508, 0, AT(first)));
  SHOW(sendto(two, "hello", 5, 0, AT(first)));
  TEXT(recvfrom(one, text, 2, MSG_PEEK, INTO(from)));
  SHOW(from.v4.sin_port == name_of(two).v4.sin_port);
  puts(inet_ntoa(from.v4.sin_addr));
  puts(inet_ntoa(name_of(two).v4.sin_addr));
  SHOW(recv(one, text, 2, MSG_TRUNC));
  SHOW(connect(one, AT(from)) | connect(three, AT(first)));
  SHOW(write(three, "unwelcome", 9));
  settle();
  SHOW(events(three));
  SHOW(recv(three, text, 9, MSG_DONTWAIT));
  SHOW(recv(one, text, 9, MSG_DONTWAIT));
  SHOW(connect(one, &(struct sockaddr){AF_UNSPEC}, sizeof(struct sockaddr)));
  SHOW(getpeername(one, INTO(from)));
}

static void options(void) {
  int file = socket(AF_INET, SOCK_STREAM, 0);
  for (int *name = (int[]){SO_TYPE, SO_DOMAIN, SO_PROTOCOL, SO_KEEPALIVE, SO_RCVLOWAT, 999, 0}; *name; name++) {
    SHOW(get_option(file, SOL_SOCKET, *name));
  }
  SHOW(set_option(file, IPPROTO_TCP, TCP_NODELAY, 5) ?: get_option(file, IPPROTO_TCP, TCP_NODELAY));
  SHOW(set_option(file, IPPROTO_TCP, TCP_KEEPCNT, 0));
  SHOW(set_option(file, IPPROTO_IP, IP_TTL, 300));
  SHOW(set_option(file, IPPROTO_IPV6, IPV6_V6ONLY, 1));
  SHOW(set_option(file, SOL_SOCKET, SO_TYPE, 1));
  SHOW(setsockopt(file, SOL_SOCKET, SO_KEEPALIVE, "", 1));
  SHOW(socket(AF_INET, SOCK_STREAM, IPPROTO_UDP));
  SHOW(socketpair(AF_INET, SOCK_STREAM, 0, pair));
}

static void interfaces(void) {
  SHOW(if_nametoindex("lo"));
  SHOW(if_nametoindex("nothing"));
  puts(if_indextoname(1, text));
  struct ifaddrs *entry;
  for (getifaddrs(&entry); entry; entry = entry->ifa_next) {
    if (strcmp(entry->ifa_name, "lo") || entry->ifa_addr->sa_family != AF_INET) continue;
    printf("%x %s\n", entry->ifa_flags, inet_ntoa(((struct sockaddr_in *)entry->ifa_netmask)->sin_addr));
  }
}

static void probe(void) {
  connecting();
  try_stream(tcp_pair);
  closing();
  urgent_data();
  sharing_ports(SOCK_STREAM, SO_REUSEADDR);
  sharing_ports(SOCK_STREAM, SO_REUSEPORT);
  sharing_ports(SOCK_DGRAM, SO_REUSEADDR);
  datagrams();
  options();
  interfaces();
}
