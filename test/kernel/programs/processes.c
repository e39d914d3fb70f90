#include "report.h"
#include <linux/sched.h>
#include <spawn.h>
#include <sys/prctl.h>

static void waiting(void) {
  int status;
  siginfo_t info;
  SHOW(wait(NULL));
  pid_t child = SPAWN(pause());
  SHOW(waitpid(child, &status, WNOHANG));
  SHOW(waitpid(child, &status, 0x100));
  SHOW(waitpid(child, &status, __WCLONE));
  SHOW(waitid(P_PID, child, &info, 0));
  kill(child, SIGSTOP);
  SHOW(waitpid(child, &status, WUNTRACED) == child && WSTOPSIG(status) == SIGSTOP);
  kill(child, SIGCONT);
  SHOW(waitpid(child, &status, WCONTINUED) == child && WIFCONTINUED(status));
  kill(child, SIGTERM);
  SHOW(waitid(P_ALL, 0, &info, WEXITED | WNOWAIT));
  SHOW(info.si_pid == child && info.si_code == CLD_KILLED && info.si_status == SIGTERM);
  SHOW(kill(child, 0));
  show_end("the zombie", child);
  SHOW(kill(child, 0));
  IN_CHILD(_exit(0x1234));
  IN_CHILD(signal(SIGCHLD, SIG_IGN); SPAWN(); SHOW(wait(NULL)));
}

static void groups(void) {
  pid_t child = SPAWN(pause());
  SHOW(setpgid(child, 0));
  SHOW(getpgid(child) == child && getsid(child) == getsid(0));
  SHOW(setpgid(child, -1));
  SHOW(setpgid(1, 0));
  SHOW(waitpid(0, NULL, WNOHANG));
  SHOW(kill(-child, SIGKILL));
  SHOW(waitpid(-child, NULL, 0) == child);
  IN_CHILD(SHOW(setsid() == getpid()); SHOW(setsid()); SHOW(setpgid(0, 0)));
  IN_CHILD(setpgid(0, 0); SHOW(setsid()));
}

static void orphans(void) {
  prctl(PR_SET_CHILD_SUBREAPER, 1);
  pid_t self = getpid();
  IN_CHILD(SPAWN(while (getppid() != self) usleep(100); _exit(9)));
  show_end("the adopted orphan", -1);
  IN_CHILD(await_state(SPAWN(prctl(PR_SET_PDEATHSIG, SIGUSR1); pause()), 'S'));
  show_end("the orphan that asked for a signal", -1);
  IN_CHILD(setsid(); await_state(SPAWN(setpgid(0, 0); raise(SIGSTOP); pause()), 'T'));
  show_end("the stopped orphan", -1);
}

static int set_flag(void *flag) { return *(int *)flag = 4; }

static void cloning(void) {
  static volatile int flag;
  pid_t child = vfork();
  if (child == 0) _exit(flag = 3);
  SHOW(flag);
  show_end("vfork", child);

  char *stack = map_pages(16, READ_WRITE, MAP_PRIVATE) + 16 * PAGE;
  SHOW(clone(set_flag, stack, CLONE_THREAD, NULL));
  SHOW(clone(set_flag, stack, CLONE_SIGHAND, NULL));
  child = clone(set_flag, stack, CLONE_VM, (void *)&flag);
  SHOW(waitpid(child, NULL, 0));
  SHOW(waitpid(child, NULL, __WALL) == child && flag == 4);

  int pidfd;
  struct clone_args request = {.flags = CLONE_PIDFD, .pidfd = (uintptr_t)&pidfd, .exit_signal = SIGCHLD};
  SHOW(syscall(SYS_clone3, &request, 8));
  if (syscall(SYS_clone3, &request, sizeof request) == 0) _exit(pause());
  SHOW(poll(&(struct pollfd){pidfd, POLLIN}, 1, 0));
  SHOW(syscall(SYS_pidfd_send_signal, pidfd, SIGHUP, NULL, 0));
  SHOW(poll(&(struct pollfd){pidfd, POLLIN}, 1, -1));
  siginfo_t info;
  SHOW(waitid(P_PIDFD, pidfd, &info, WEXITED) ?: info.si_status);
  SHOW(syscall(SYS_pidfd_send_signal, pidfd, 0, NULL, 0));

  char path[32];
  snprintf(path, sizeof path, "/proc/%d", child = SPAWN(pause()));
  int directory = open(path, O_DIRECTORY);
  SHOW(syscall(SYS_pidfd_send_signal, directory, SIGTERM, NULL, 0));
  show_end("signalled through /proc", child);
  SHOW(syscall(SYS_pidfd_send_signal, directory, 0, NULL, 0));
  SHOW(syscall(SYS_pidfd_send_signal, open("/proc/self/task", O_DIRECTORY), 0, NULL, 0));
}

static void attributes(void) {
  struct rlimit limit;
  SHOW(setrlimit(RLIMIT_NOFILE, &(struct rlimit){9, 8}));
  SHOW(getrlimit(99, &limit));
  SHOW(setrlimit(RLIMIT_FSIZE, &(struct rlimit){INT64_MAX, RLIM_INFINITY}));
  IN_CHILD(getrlimit(RLIMIT_FSIZE, &limit); SHOW(limit.rlim_cur); SHOW(limit.rlim_max));
  IN_CHILD(setpriority(PRIO_PROCESS, 0, 99); SHOW(getpriority(PRIO_PROCESS, 0)));
  SHOW(sched_get_priority_max(SCHED_FIFO));
  SHOW(sched_setscheduler(0, SCHED_OTHER, &(struct sched_param){1}));
  struct { uint32_t size, policy; uint64_t flags; int32_t nice, priority; uint64_t times[3]; } policy = {48, SCHED_BATCH, 1, 19};
  SHOW(syscall(SYS_sched_getattr, 0, &policy, 8, 0));
  IN_CHILD(SHOW(syscall(SYS_sched_setattr, 0, &policy, 0)); SHOW(sched_getscheduler(0)); memset(&policy, 0, 48);
    SHOW(syscall(SYS_sched_getattr, 0, &policy, 48, 0) ?: policy.size * 10000 + policy.policy * 1000 + policy.flags * 100 + policy.nice);
    policy.priority = 1; SHOW(syscall(SYS_sched_setattr, 0, &policy, 0)));
  SHOW(prctl(9999));
  char name[16];
  prctl(PR_SET_NAME, "a name that is too long");
  prctl(PR_GET_NAME, name);
  dprintf(1, "%s, %s", name, slurp("/proc/self/comm"));

  struct rusage usage;
  pid_t child = SPAWN(while (clock() < CLOCKS_PER_SEC / 50) {});
  wait4(child, NULL, 0, &usage);
  SHOW(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec >= 19000 && usage.ru_maxrss > 0);
  SHOW(getrusage(7, &usage));
}

int main(void) {
  waiting();
  groups();
  cloning();
  attributes();
  orphans();
}
