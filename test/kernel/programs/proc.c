#include "report.h"
#include <dirent.h>
#include <netinet/in.h>
#include <sys/stat.h>
#include <sys/sysinfo.h>
#include <sys/utsname.h>

static long field(const char *path, const char *name, int base) {
  return strtol(strstr(slurp(path), name) + strlen(name), NULL, base);
}

static void show_mapping(void *address) {
  char start[32], access[5];
  snprintf(start, sizeof start, "%lx-", (long)address);
  unsigned long end;
  sscanf(strstr(slurp("/proc/self/maps"), start), "%*x-%lx %4s", &end, access);
  dprintf(1, "%ld pages, %s\n", (end - (long)address) / PAGE, access);
}

static int count_entries(const char *path) {
  DIR *directory = opendir(path);
  int count = 0;
  while (readdir(directory)) count++;
  closedir(directory);
  return count;
}

static void *rest(void *unused) { return (void *)(long)pause(); }

static void own_process(char **argv) {
  SHOW(strcmp(slurp("/proc/self/cmdline"), argv[0]));
  SHOW(strcmp(slurp("/proc/self/environ"), environ[0]));
  SHOW(strcmp(realpath("/proc/self/exe", NULL), realpath(argv[0], NULL)));
  start_thread(rest, NULL);
  SHOW(count_entries("/proc/self/task"));
  SHOW(field("/proc/self/status", "Threads:", 10));
  sigprocmask(SIG_BLOCK, only(SIGUSR2), NULL);
  raise(SIGUSR2);
  SHOW(field("/proc/thread-self/status", "SigPnd:", 16));

  int pid, parent, group, fields = 1;
  char name[32], state, *stat = slurp("/proc/self/stat");
  sscanf(stat, "%d %s %c %d %d", &pid, name, &state, &parent, &group);
  while (*stat) fields += *stat++ == ' ';
  dprintf(1, "%s %c, %d fields\n", name, state, fields);
  SHOW(pid == getpid() && parent == getppid() && group == getpgrp());
  dprintf(1, "%.79s", strstr(slurp("/proc/self/limits"), "Max core"));
  snprintf(name, sizeof name, "/proc/%d/status", parent);
  SHOW(field(name, "\nPid:", 10) == parent && getsid(parent) >= 0 && field("/proc/1/status", "PPid:", 10) == 0);
  SHOW(access("/proc/4194304", F_OK));
}

static void own_memory(void) {
  char *pages = map_pages(5, PROT_NONE, MAP_PRIVATE);
  mprotect(pages + PAGE, PAGE, PROT_READ);
  mprotect(pages + 2 * PAGE, 2 * PAGE, PROT_READ);
  show_mapping(pages + PAGE);
  show_mapping(map_pages(2, READ_WRITE, MAP_SHARED));

  long before = field("/proc/self/status", "VmRSS:", 10);
  memset(map_pages(2048, READ_WRITE, MAP_PRIVATE), 1, 2048 * PAGE);
  SHOW(field("/proc/self/status", "VmRSS:", 10) - before > 4096);

  // The C library finds the first thread's stack in /proc/self/maps.
  pthread_attr_t attributes;
  char *stack;
  size_t size;
  SHOW(pthread_getattr_np(pthread_self(), &attributes));
  pthread_attr_getstack(&attributes, (void **)&stack, &size);
  SHOW(stack < (char *)&size && (char *)&size < stack + size);
}

static void own_oom_adjustment(void) {
  int file = open("/proc/self/oom_score_adj", O_WRONLY);
  SHOW(write(file, "1001", 4));
  SHOW(write(file, "1000\n", 5));
  IN_CHILD(SHOW(atoi(slurp("/proc/self/oom_score_adj"))));
}

// Prints some columns of the line that has the socket's inode number in column `key`.
static void show_listed(const char *path, int socket, int key, int first, int last) {
  struct stat status;
  char line[512], *columns[20];
  fstat(socket, &status);
  FILE *listing = fopen(path, "r");
  while (fgets(line, sizeof line, listing)) {
    int count = 0;
    for (char *word = strtok(line, " \n"); word && count < 20; word = strtok(NULL, " \n")) columns[count++] = word;
    if (count <= last || count <= key || strtoul(columns[key], NULL, 10) != status.st_ino) continue;
    for (int column = first; column <= last; column++) dprintf(1, "%s%c", columns[column], column < last ? ' ' : '\n');
    return;
  }
  dprintf(1, "not in %s\n", path);
}

static void own_sockets(void) {
  struct sockaddr_in name = {AF_INET, 0, {htonl(INADDR_LOOPBACK)}};
  int server = socket(AF_INET, SOCK_STREAM, 0), client = socket(AF_INET, SOCK_STREAM, 0), pair[2];
  bind(server, &name, sizeof name);
  getsockname(server, &name, &(socklen_t){sizeof name});
  show_listed("/proc/net/tcp", server, 9, 2, 4);
  listen(server, 1);
  show_listed("/proc/net/tcp", server, 9, 2, 4);
  connect(client, &name, sizeof name);
  write(accept(server, NULL, NULL), "unread", 6);
  poll(&(struct pollfd){client, POLLIN}, 1, -1);
  show_listed("/proc/self/net/tcp", client, 9, 3, 4);
  socketpair(AF_UNIX, SOCK_SEQPACKET, 0, pair);
  show_listed("/proc/net/unix", pair[0], 6, 2, 5);
}

static void machine(void) {
  struct sysinfo info;
  struct utsname names;
  SHOW(sysinfo(NULL));
  SHOW(sysinfo(&info) ?: info.uptime > 0 && info.procs >= 2 && info.freeram <= info.totalram);
  SHOW(info.totalram * info.mem_unit / 1024 == field("/proc/meminfo", "MemTotal:", 10));
  uname(&names);
  SHOW(strncmp(slurp("/proc/sys/kernel/osrelease"), names.release, strlen(names.release)));
  SHOW(strlen(slurp("/proc/sys/kernel/random/uuid")));
  SHOW(get_nprocs() >= 1 && getloadavg((double[3]){}, 3) == 3);
}

int main(int argc, char **argv) {
  own_process(argv);
  own_memory();
  own_oom_adjustment();
  own_sockets();
  machine();
}
