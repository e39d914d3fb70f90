/* Does what its first argument names, to show how a program behaves as a process of the host. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <netinet/in.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

static void print_bytes(const void *start, size_t length) {
  for (const unsigned char *byte = start; length > 0; length--) printf("%02x", *byte++);
  puts("");
}

static void print_texts(char **args) {
  for (; *args; args++) print_bytes(*args, strlen(*args));
  for (char **entry = environ; *entry; entry++)
    if (!strncmp(*entry, "RAW", 3)) print_bytes(*entry, strlen(*entry));
  const char *directory = strrchr(getcwd(NULL, 0), '/');
  print_bytes(directory, strlen(directory));
}

static void print_limits(void) {
  struct rlimit limit;
  for (int resource = 0; getrlimit(resource, &limit) == 0; resource++) printf("%ld %ld\n", limit.rlim_cur, limit.rlim_max);
}

static void print_ignored(char **signals) {
  struct sigaction action;
  for (; *signals; signals++) {
    sigaction(atoi(*signals), NULL, &action);
    printf("%s %s\n", *signals, action.sa_handler == SIG_IGN ? "ignored" : "default");
  }
}

static void print_signals(void) {
  sigset_t all;
  sigfillset(&all);
  sigprocmask(SIG_BLOCK, &all, NULL);
  puts("ready");
  for (int taken = 0; taken != SIGTERM;) printf("%d\n", taken = sigwaitinfo(&all, NULL));
}

static int closed_descriptors(void) {
  int set = 0;
  for (int descriptor = 0; descriptor < 3; descriptor++) set |= (fcntl(descriptor, F_GETFD) < 0) << descriptor;
  return set;
}

static void converse(int peer) {
  char text[16] = "";
  struct stat status;
  struct sockaddr_in address = {0};
  int type;
  socklen_t length = sizeof type;
  fstat(peer, &status);
  getsockopt(peer, SOL_SOCKET, SO_TYPE, &type, &length);
  length = sizeof address;
  getpeername(peer, (void *)&address, &length);
  printf("socket %d, type %d, family %d, %x\n", S_ISSOCK(status.st_mode), type, address.sin_family, ntohl(address.sin_addr.s_addr));
  if (recv(peer, text, 1, MSG_DONTWAIT) < 0) printf("%m\n");
  write(peer, "ask ", 4);
  poll(&(struct pollfd){peer, POLLIN}, 1, -1);
  recv(peer, text, 2, MSG_PEEK);
  puts(text);
  recv(peer, text, 5, MSG_WAITALL);
  send(peer, text, 5, 0);
  shutdown(peer, SHUT_WR);
  while (read(peer, text, 1) > 0) putchar(text[0]);
}

static void print_records(int peer) {
  char text[16];
  write(peer, "ask", 3);
  printf("%zd\n", recv(peer, text, 2, MSG_TRUNC));
  printf("%.*s\n", (int)read(peer, text, sizeof text), text);
}

static void close_and_wait(char **descriptors) {
  puts("closing");
  for (; *descriptors; descriptors++) close(atoi(*descriptors));
  getchar();
}

static void flood_standard_error(void) {
  static char block[4096];
  fcntl(2, F_SETFL, O_NONBLOCK);
  while (write(2, block, sizeof block) > 0 || write(2, block, 1) > 0);
  puts("full");
  pause();
}

int main(int count, char **args) {
  const char *action = args[1];
  setlinebuf(stdout);
  if (!strcmp(action, "raise")) raise(atoi(args[2]));
  else if (!strcmp(action, "exit")) return atoi(args[2]);
  else if (!strcmp(action, "texts")) print_texts(args + 2);
  else if (!strcmp(action, "limits")) print_limits();
  else if (!strcmp(action, "ignored")) print_ignored(args + 2);
  else if (!strcmp(action, "signals")) print_signals();
  else if (!strcmp(action, "closed")) return closed_descriptors();
  else if (!strcmp(action, "converse")) converse(atoi(args[2]));
  else if (!strcmp(action, "records")) print_records(atoi(args[2]));
  else if (!strcmp(action, "close")) close_and_wait(args + 2);
  else if (!strcmp(action, "flood")) flood_standard_error();
  else if (!strcmp(action, "random")) print_bytes((void *)getauxval(AT_RANDOM), 16);
  else if (!strcmp(action, "echo")) for (int byte = puts("ready"); (byte = getchar()) >= 0;) putchar(byte);
  else if (!strcmp(action, "spin")) for (puts("ready");;) getppid();
  else return 99;
  return 0;
}
