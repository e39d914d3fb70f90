// What cannot be compared with the host: it is particular to s390x, changes the system, or would harm it.
#include "report.h"
#include <linux/kcmp.h>
#include <sys/msg.h>

static void show_address(int signal, siginfo_t *info) {
  dprintf(1, "%p\n", info->si_addr);
  _exit(0);
}

static void touch_far(void) {
  handle(SIGSEGV, show_address, SA_SIGINFO);
  waitpid(SPAWN(*(volatile char *)-1L), NULL, 0);
  waitpid(SPAWN(asm volatile("lg %%r0,-1(%0,%1)" : : "a"(0xdeadbeef00000000), "a"(0x2000L) : "r0")), NULL, 0);
  waitpid(SPAWN(asm volatile("lghi %%r0,0\nmvst %0,%1" : : "a"(0x8000000000000fffL), "a"("x") : "r0")), NULL, 0);
  waitpid(SPAWN(((void (*)(void))0x7ffffffffffffffe)()), NULL, 0);
}

static void fork_without_end(void) {
  pid_t child;
  while ((child = fork()) > 0) {}
  if (child == 0) {
    char pages[8 * PAGE];
    explicit_bzero(pages, sizeof pages);
    pause();
  }
  show("fork", child);
  usleep(20000);
  SHOW(waitpid(-1, NULL, WNOHANG));
  kill(-1, SIGKILL);
}

static int tune(const char *path, const char *value) { return write(open(path, O_WRONLY), value, strlen(value)); }

static void change_system(void) {
  struct { long type; char text[8]; } message = {5, "kept"};
  int queue = msgget(IPC_PRIVATE, 0600);
  msgsnd(queue, &message, 5, 0);
  SHOW(msgrcv(queue, &message, 8, 1, MSG_COPY | IPC_NOWAIT));
  SHOW(msgrcv(queue, &message, 8, 0, MSG_COPY | IPC_NOWAIT));
  SHOW(msgrcv(queue, &message, 8, 0, IPC_NOWAIT));
  SHOW(tune("/proc/sys/kernel/msgmni", "many"));
  tune("/proc/sys/kernel/msgmni", "1\n");
  SHOW(msgget(IPC_PRIVATE, 0600));
  SHOW(sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK, &(struct sched_param){9}));
  waitpid(SPAWN(SHOW(sched_getscheduler(0))), NULL, 0);
  SHOW(syscall(SYS_kcmp, getpid(), getpid(), KCMP_FILE, 1, dup(1)));
  SHOW(syscall(SYS_kcmp, getpid(), getpid(), KCMP_FILE, 1, open("/dev/null", O_RDONLY)) > 0);
}

static void multiply_nans(void) {
  union { unsigned long bits; double value; } second = {0x7ff8000000000002}, third = {0x7ff8000000000003}, result;
  asm(".machine z14\nwfmadb %0,%1,%2,%3" : "=f"(result.value) : "f"(second.value), "f"(third.value), "f"(1.0));
  SHOW(result.bits & 15);
}

int main(int count, char **arguments) {
  if (!strcmp(arguments[1], "far")) touch_far();
  if (!strcmp(arguments[1], "fork")) fork_without_end();
  if (!strcmp(arguments[1], "system")) change_system();
  if (!strcmp(arguments[1], "nans")) multiply_nans();
}
