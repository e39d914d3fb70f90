#include "report.h"
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <netinet/udp.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

static char text[8192];
static socklen_t length;

static int get(int socket, int level, int name) {
  int value;
  return getsockopt(socket, level, name, &value, &(socklen_t){sizeof value}) ?: value;
}
static int set(int socket, int level, int name, int value) { return setsockopt(socket, level, name, &value, sizeof value); }
static int get_text(int socket, int level, int name) { return length = 16, getsockopt(socket, level, name, text, &length) ?: (int)length; }

// Gives a socket on the loopback, and one that is connected to it.
static int connect_two(int type, int *caller) {
  struct sockaddr_in address = {AF_INET, 0, {htonl(INADDR_LOOPBACK)}};
  int server = socket(AF_INET, type, 0);
  bind(server, (void *)&address, sizeof address);
  listen(server, 5);
  getsockname(server, (void *)&address, &(socklen_t){sizeof address});
  *caller = socket(AF_INET, type, 0);
  connect(*caller, (void *)&address, sizeof address);
  return server;
}

static struct tcp_info info_of(int socket) {
  struct tcp_info info;
  getsockopt(socket, SOL_TCP, TCP_INFO, &info, &(socklen_t){sizeof info});
  return info;
}
static void await_input(int socket) { poll(&(struct pollfd){socket, POLLIN}, 1, -1); }

static void streams(void) {
  int caller, listener = connect_two(SOCK_STREAM, &caller), idle = socket(AF_INET, SOCK_STREAM, 0);
  await_input(listener);
  SHOW(info_of(idle).tcpi_state);
  SHOW(info_of(listener).tcpi_state);
  SHOW(info_of(listener).tcpi_unacked);
  SHOW(info_of(listener).tcpi_sacked);
  SHOW(info_of(caller).tcpi_state);
  SHOW(info_of(caller).tcpi_snd_cwnd);
  SHOW(get(caller, SOL_IP, IP_MTU));
  SHOW(get(idle, SOL_IP, IP_MTU));
  SHOW(get_text(caller, SOL_IP, IP_OPTIONS));
  SHOW(setsockopt(idle, SOL_TCP, TCP_CONGESTION, "reno", 4));
  SHOW(get_text(idle, SOL_TCP, TCP_CONGESTION));
  dprintf(1, "%s\n", text);
  SHOW(get_text(idle, SOL_SOCKET, SO_BINDTODEVICE));
  SHOW(setsockopt(idle, SOL_SOCKET, SO_BINDTODEVICE, "no-such-one", 11));
  SHOW(setsockopt(idle, SOL_SOCKET, SO_BINDTODEVICE, "lo", 2));
  SHOW(get_text(idle, SOL_SOCKET, SO_BINDTODEVICE));
  SHOW(get(idle, SOL_SOCKET, SO_BINDTOIFINDEX));
  SHOW(set(idle, SOL_SOCKET, SO_TYPE, 1));
  int served = accept(listener, NULL, NULL);
  send(caller, "one ", 4, MSG_MORE), send(caller, "two", 3, 0);
  SHOW(recv(served, text, 7, MSG_WAITALL));
  // Neither is followed by anything: the first comes when the cork's time is up, the second with the end of the stream.
  set(served, SOL_TCP, TCP_CORK, 1);
  write(served, "late", 4);
  SHOW(read(caller, text, sizeof text));
  write(served, "last one", 8);
  close(served);
  SHOW(read(caller, text, sizeof text));
  await_input(caller);
  SHOW(info_of(caller).tcpi_state);
}

static void show_timestamp(int sender, int receiver, int option) {
  struct msghdr message = {.msg_control = text, .msg_controllen = 64};
  set(receiver, SOL_SOCKET, option, 1);
  send(sender, "", 0, 0);
  recvmsg(receiver, &message, 0);
  struct cmsghdr *control = CMSG_FIRSTHDR(&message);
  SHOW(control->cmsg_type);
  SHOW(labs(*(long *)CMSG_DATA(control) - time(NULL)) < 600);
  SHOW(get(receiver, SOL_SOCKET, SO_TIMESTAMP));
}

static void datagrams(void) {
  int sender, receiver = connect_two(SOCK_DGRAM, &sender), pair[2];
  SHOW(send(sender, "one ", 4, MSG_MORE));
  SHOW(recv(receiver, text, sizeof text, MSG_DONTWAIT));
  SHOW(send(sender, "two", 3, 0));
  SHOW(recv(receiver, text, sizeof text, 0));
  SHOW(set(sender, SOL_UDP, UDP_CORK, 1));
  send(sender, "a", 1, 0), send(sender, "b", 1, 0);
  SHOW(recv(receiver, text, sizeof text, MSG_DONTWAIT));
  set(sender, SOL_UDP, UDP_CORK, 0);
  SHOW(recv(receiver, text, sizeof text, 0));
  for (int count = 0; count < 7; count++) send(sender, text, sizeof text, MSG_MORE);
  SHOW(send(sender, text, sizeof text, MSG_MORE));
  show_timestamp(sender, receiver, SO_TIMESTAMP);
  socketpair(AF_UNIX, SOCK_DGRAM, 0, pair);
  show_timestamp(pair[0], pair[1], SO_TIMESTAMPNS);
  SHOW(ioctl(sender, SIOCGIFTXQLEN, &(struct ifreq){"lo"}));
}

static void ask_for_link(int route, int index, const char *name) {
  struct { struct nlmsghdr header; struct ifinfomsg link; struct rtattr attribute; char name[16]; } request = {
      {sizeof request, RTM_GETLINK, NLM_F_REQUEST | NLM_F_ACK}, {.ifi_index = index}, {20, IFLA_IFNAME}};
  struct nlmsghdr *reply = (void *)text;
  strcpy(request.name, name);
  send(route, &request, sizeof request, 0);
  while (recv(route, text, sizeof text, 0) > 0 && reply->nlmsg_type != NLMSG_ERROR)
    dprintf(1, "type %d, flags %d, link %d\n", reply->nlmsg_type, reply->nlmsg_flags, ((struct ifinfomsg *)NLMSG_DATA(reply))->ifi_index);
  dprintf(1, "error %d in %d bytes\n", *(int *)NLMSG_DATA(reply), reply->nlmsg_len);
}

static void links(void) {
  int route = socket(AF_NETLINK, SOCK_RAW, NETLINK_ROUTE);
  ask_for_link(route, 1, "lo");
  ask_for_link(route, 0, "lo");
  ask_for_link(route, 0, "no-such-one");
  SHOW(set(route, SOL_NETLINK, NETLINK_CAP_ACK, 1));
  ask_for_link(route, 999999, "lo");
  SHOW(set(route, SOL_NETLINK, NETLINK_ADD_MEMBERSHIP, RTNLGRP_IPV4_IFADDR));
  struct sockaddr_nl name;
  getsockname(route, (void *)&name, &(socklen_t){sizeof name});
  SHOW(name.nl_groups);
  SHOW(strstr(slurp("/proc/net/dev"), "    lo:") != NULL);
  SHOW(atoi(slurp("/sys/class/net/lo/ifindex")));
}

int main(void) {
  streams();
  datagrams();
  links();
}
