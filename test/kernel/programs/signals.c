#include "report.h"
#include <fenv.h>
#include <setjmp.h>
#include <sys/signalfd.h>
#include <ucontext.h>

static volatile int calls;
static siginfo_t last;
static sigjmp_buf escape;

static void count(int signal) { calls++; }
static void keep(int signal, siginfo_t *info) { last = *info; }
static void print(int signal, siginfo_t *info) { dprintf(1, "took %d, value %d\n", signal, info->si_value.sival_int); }
static void keep_and_escape(int signal, siginfo_t *info) { last = *info, siglongjmp(escape, 1); }

static int is_blocked(int signal) {
  sigset_t mask;
  sigprocmask(SIG_BLOCK, NULL, &mask);
  return sigismember(&mask, signal);
}

static void show_own_block(int signal) { SHOW(is_blocked(signal)); }

static void actions(void) {
  SHOW(sigaction(SIGKILL, &(struct sigaction){.sa_handler = SIG_IGN}, NULL));
  SHOW(syscall(SYS_rt_sigaction, 65, NULL, NULL, 8));
  SHOW(syscall(SYS_rt_sigprocmask, 7, only(SIGHUP), NULL, 8));
  SHOW(syscall(SYS_rt_sigprocmask, SIG_BLOCK, only(SIGHUP), NULL, 4));
  SHOW(kill(getpid(), 65));
  handle(SIGUSR1, show_own_block, 0);
  raise(SIGUSR1);
  IN_CHILD(handle(SIGUSR1, show_own_block, SA_NODEFER | SA_RESETHAND); raise(SIGUSR1); raise(SIGUSR1));
  handle(SIGUSR1, keep, SA_SIGINFO);
  kill(getpid(), SIGUSR1);
  SHOW(last.si_code == SI_USER && last.si_pid == getpid() && last.si_uid == getuid());
  raise(SIGUSR1);
  SHOW(last.si_code);
  handle(SIGCHLD, keep, SA_SIGINFO);
  IN_CHILD(_exit(6));
  SHOW(last.si_code * 100 + last.si_status);
  signal(SIGCHLD, SIG_DFL);
}

static void queueing(void) {
  sigset_t all, old, pending;
  sigfillset(&all);
  int signals[] = {SIGRTMIN + 1, SIGRTMIN, SIGUSR1, SIGRTMIN, SIGUSR1, SIGHUP};
  sigprocmask(SIG_BLOCK, &all, &old);
  for (int index = 0; index < 6; index++) {
    sigaction(signals[index], &(struct sigaction){.sa_handler = (void *)print, .sa_flags = SA_SIGINFO, .sa_mask = all}, NULL);
    sigqueue(getpid(), signals[index], (union sigval){.sival_int = index});
  }
  signal(SIGHUP, SIG_IGN);
  sigpending(&pending);
  SHOW(sigismember(&pending, SIGUSR1) * 10 + sigismember(&pending, SIGHUP));
  sigprocmask(SIG_SETMASK, &old, NULL);
}

static void waiting(void) {
  sigprocmask(SIG_BLOCK, only(SIGUSR2), NULL);
  handle(SIGUSR2, count, SA_RESTART);
  SHOW(sigtimedwait(only(SIGUSR2), NULL, &(struct timespec){0, 1000}));
  raise(SIGUSR2);
  SHOW(sigwaitinfo(only(SIGUSR2), NULL));
  raise(SIGUSR2);
  SHOW(sigsuspend(only(SIGHUP)));
  SHOW(calls * 10 + is_blocked(SIGUSR2));

  struct signalfd_siginfo record;
  int file = signalfd(-1, only(SIGUSR2), SFD_NONBLOCK);
  SHOW(read(file, &record, sizeof record));
  sigqueue(getpid(), SIGUSR2, (union sigval){.sival_int = 42});
  SHOW(poll(&(struct pollfd){file, POLLIN}, 1, -1));
  SHOW(read(file, &record, 8));
  SHOW(read(file, &record, sizeof record));
  SHOW(record.ssi_int);
}

static int channel[2];
static void feed(int signal) { write(channel[1], "x", 1); }

// Has a child send a signal once this process is asleep in the call.
#define INTERRUPT(signal, call) do { \
    pid_t self = getpid(), child = SPAWN(await_state(self, 'S'); kill(self, signal)); \
    SHOW(call); \
    waitpid(child, NULL, 0); \
  } while (0)

static void restarting(void) {
  char byte;
  struct timespec left;
  pipe(channel);
  handle(SIGUSR1, count, 0);
  INTERRUPT(SIGUSR1, read(channel[0], &byte, 1));
  handle(SIGUSR1, feed, SA_RESTART);
  INTERRUPT(SIGUSR1, read(channel[0], &byte, 1));
  handle(SIGUSR1, count, SA_RESTART);
  INTERRUPT(SIGUSR1, pause());
  INTERRUPT(SIGUSR1, poll(NULL, 0, -1));
  INTERRUPT(SIGUSR1, nanosleep(&(struct timespec){1000}, &left));
  SHOW(left.tv_sec > 900 && left.tv_sec <= 1000);

  pid_t reader = SPAWN(_exit(read(channel[0], &byte, 1)));
  await_state(reader, 'S');
  kill(reader, SIGSTOP);
  await_state(reader, 'T');
  kill(reader, SIGCONT);
  feed(0);
  show_end("a read goes on after a stop", reader);
}

static char *guarded;
static void unguard(int signal, siginfo_t *info) {
  SHOW(info->si_code == SEGV_ACCERR && info->si_addr == guarded);
  mprotect(guarded, PAGE, READ_WRITE);
}

static void faults(void) {
  guarded = map_pages(1, PROT_NONE, MAP_PRIVATE);
  handle(SIGSEGV, unguard, SA_SIGINFO);
  SHOW(++*(volatile char *)guarded);
  handle(SIGSEGV, keep_and_escape, SA_SIGINFO);
  if (!sigsetjmp(escape, 1)) *(volatile char *)BAD_ADDRESS = 1;
  SHOW(last.si_code);
  handle(SIGFPE, keep_and_escape, SA_SIGINFO);
  volatile int seven = 7, zero = 0;
  if (!sigsetjmp(escape, 1)) calls = seven / zero;
  SHOW(last.si_signo * 100 + last.si_code);
  IN_CHILD(sigprocmask(SIG_BLOCK, only(SIGSEGV), NULL); *(volatile char *)BAD_ADDRESS = 1);
}

static int overflow(void) {
  volatile char frame[4096];
  frame[0] = 1;
  return overflow() + frame[0];
}

static void report_stack(int signal) {
  stack_t stack;
  sigaltstack(NULL, &stack);
  SHOW(stack.ss_flags);
  SHOW(sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL));
  _exit(3);
}

static void alternate_stack(void) {
  stack_t stack = {.ss_sp = map_pages(16, READ_WRITE, MAP_PRIVATE), .ss_size = 16 * PAGE};
  SHOW(sigaltstack(&(stack_t){.ss_sp = stack.ss_sp, .ss_size = 100}, NULL));
  setrlimit(RLIMIT_STACK, &(struct rlimit){1 << 20, 1 << 20});
  handle(SIGSEGV, report_stack, SA_ONSTACK);
  IN_CHILD(overflow());
  IN_CHILD(sigaltstack(&stack, NULL); overflow());
}

static void disturb(int signal, siginfo_t *info, ucontext_t *context) {
  fesetround(FE_UPWARD);
  for (volatile double value = 1; value < 1e6; value *= 1.7) {}
  sigaddset(&context->uc_sigmask, SIGWINCH);
  calls++;
}

static double churn(void) {
  double sum = 0;
  for (long step = 1; step < 20000; step++) sum += (step % 3 ? 1.0 : -2.0) / step;
  return sum;
}

static void preserving(void) {
  double (*volatile compute)(void) = churn, expected = compute();
  int differences = calls = 0;
  handle(SIGALRM, disturb, SA_SIGINFO);
  ualarm(1000, 1000);
  while (calls < 20) differences += compute() != expected;
  ualarm(0, 0);
  SHOW(differences);
  SHOW(is_blocked(SIGWINCH));
}

int main(void) {
  actions();
  queueing();
  waiting();
  restarting();
  faults();
  alternate_stack();
  preserving();
}
