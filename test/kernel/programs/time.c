#include "report.h"
#include <sys/timex.h>
#include <sys/time.h>
#include <sys/timerfd.h>

#define MILLISECOND 1000000L

static long now(clockid_t clock) {
  struct timespec time;
  clock_gettime(clock, &time);
  return time.tv_sec * 1000 * MILLISECOND + time.tv_nsec;
}

static struct timespec from_nanoseconds(long time) {
  return (struct timespec){time / (1000 * MILLISECOND), time % (1000 * MILLISECOND)};
}

static void clocks(void) {
  struct timespec time;
  struct timeval day;
  SHOW(clock_gettime(99, &time));
  SHOW(syscall(SYS_clock_gettime, CLOCK_MONOTONIC, BAD_ADDRESS));
  SHOW(clock_getres(CLOCK_MONOTONIC, &time) ?: time.tv_nsec);
  long before = now(CLOCK_REALTIME);
  gettimeofday(&day, NULL);
  long between = day.tv_sec * 1000 * MILLISECOND + day.tv_usec * 1000;
  SHOW(before - 1000 <= between && between <= now(CLOCK_REALTIME));

  int reversals = 0;
  for (int round = 0; round < 2000; round++) {
    clockid_t clock = round % 2 ? CLOCK_MONOTONIC : CLOCK_REALTIME;
    long first = now(clock);
    syscall(SYS_clock_gettime, clock, &time);
    long second = time.tv_sec * 1000 * MILLISECOND + time.tv_nsec;
    reversals += second < first || now(clock) < second;
  }
  SHOW(reversals);
}

static void sleeping(void) {
  SHOW(nanosleep(&(struct timespec){0, 1000 * MILLISECOND}, NULL));
  SHOW(nanosleep(&(struct timespec){-1}, NULL));
  long start = now(CLOCK_MONOTONIC), used = now(CLOCK_PROCESS_CPUTIME_ID);
  usleep(100000);
  SHOW(now(CLOCK_MONOTONIC) - start >= 100 * MILLISECOND);
  SHOW(now(CLOCK_PROCESS_CPUTIME_ID) - used < 90 * MILLISECOND);
  long end = now(CLOCK_REALTIME) + 5 * MILLISECOND;
  struct timespec deadline = from_nanoseconds(end);
  SHOW(clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, &deadline, NULL) ?: now(CLOCK_REALTIME) >= end);
}

static void interval_timers(void) {
  SHOW(alarm(100));
  IN_CHILD(_exit(alarm(0)));
  SHOW(alarm(0) > 90);
  SHOW(setitimer(9, &(struct itimerval){}, NULL));
  IN_CHILD(ualarm(1000, 0); pause());
  IN_CHILD(setitimer(ITIMER_VIRTUAL, &(struct itimerval){.it_value = {0, 5000}}, NULL); for (;;) {});
  IN_CHILD(setitimer(ITIMER_PROF, &(struct itimerval){.it_value = {0, 5000}}, NULL); for (;;) {});
}

static void posix_timers(void) {
  timer_t timer;
  siginfo_t info;
  struct itimerspec setting = {{0, MILLISECOND}, {0, MILLISECOND}};
  struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGRTMIN, .sigev_value.sival_int = 77};
  sigprocmask(SIG_BLOCK, only(SIGRTMIN), NULL);
  SHOW(timer_create(99, &event, &timer));
  SHOW(timer_create(CLOCK_MONOTONIC, &event, &timer));
  timer_settime(timer, 0, &setting, NULL);
  usleep(20000);
  sigwaitinfo(only(SIGRTMIN), &info);
  SHOW(info.si_code * 100 - info.si_value.sival_int);
  SHOW(info.si_overrun >= 10 && timer_getoverrun(timer) == info.si_overrun);
  SHOW(timer_gettime(timer, &setting) ?: setting.it_interval.tv_nsec);
  SHOW(timer_delete(timer));
  SHOW(timer_delete(timer));
}

static void timer_files(void) {
  uint64_t count;
  SHOW(timerfd_create(CLOCK_PROCESS_CPUTIME_ID, 0));
  int file = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK);
  SHOW(read(file, &count, sizeof count));
  timerfd_settime(file, 0, &(struct itimerspec){.it_value = {0, MILLISECOND}}, NULL);
  SHOW(poll(&(struct pollfd){file, POLLIN}, 1, -1));
  SHOW(read(file, &count, 4));
  SHOW(read(file, &count, sizeof count) * 10 + count);
  struct itimerspec late = {{100}, from_nanoseconds(now(CLOCK_REALTIME) - 250000 * MILLISECOND)};
  file = timerfd_create(CLOCK_REALTIME, 0);
  timerfd_settime(file, TFD_TIMER_ABSTIME, &late, NULL);
  SHOW(read(file, &count, sizeof count) * 10 + count);
  SHOW(timerfd_gettime(1, &late));
}

static void adjustment(void) {
  struct timex state = {0};
  TRY(adjtimex(&state));
  SHOW(labs(state.time.tv_sec - time(NULL)) <= 2 && state.tick >= 9000 && state.tick <= 11000);
  SHOW(clock_adjtime(CLOCK_MONOTONIC, &(struct timex){0}));
}

int main(void) {
  adjustment();
  clocks();
  sleeping();
  interval_timers();
  posix_timers();
  timer_files();
}
