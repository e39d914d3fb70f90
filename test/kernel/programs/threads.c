#include "report.h"
#include <limits.h>
#include <linux/futex.h>
#include <stdatomic.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static long total;
static __thread long own;
static atomic_int word, other_word, sleeper;

static long futex(void *address, int operation, int value, void *extra, void *other, int other_value) {
  return syscall(SYS_futex, address, operation, value, extra, other, other_value);
}

static void *add(void *unused) {
  for (int step = 0; step < 2000; step++) {
    pthread_mutex_lock(&mutex);
    long seen = total;
    if (step % 100 == 0) sched_yield();
    total = seen + 1;
    own++;
    pthread_mutex_unlock(&mutex);
  }
  return (void *)own;
}

static void count_together(const char *title) {
  pthread_t threads[4];
  void *result;
  for (int index = 0; index < 4; index++) threads[index] = start_thread(add, NULL);
  for (int index = 0; index < 4; index++) pthread_join(threads[index], &result);
  dprintf(1, "%s: %ld in all, %ld each\n", title, total, (long)result);
}

static void *spin(void *unused) {
  word = 1;
  while (word != 2) {}
  return NULL;
}

static void preemption(void) {
  pthread_t spinner = start_thread(spin, NULL);
  while (word != 1) {}
  word = 2;
  SHOW(pthread_join(spinner, NULL));
  word = 0;
}

static void *sleep_on_word(void *bits) {
  sleeper = gettid();
  return (void *)futex(&word, FUTEX_WAIT_BITSET, 0, NULL, NULL, (long)bits);
}

static pthread_t start_sleeper(long bits) {
  sleeper = 0;
  pthread_t thread = start_thread(sleep_on_word, (void *)bits);
  while (!sleeper) sched_yield();
  await_state(sleeper, 'S');
  return thread;
}

static void futexes(void) {
  SHOW(futex(&word, FUTEX_WAIT, 1, NULL, NULL, 0));
  SHOW(futex(&word, FUTEX_WAIT, 0, &(struct timespec){0, 1000}, NULL, 0));
  SHOW(futex(&word, FUTEX_WAIT, 0, &(struct timespec){0, -1}, NULL, 0));
  SHOW(futex(&word, FUTEX_WAIT_BITSET | FUTEX_CLOCK_REALTIME, 0, &(struct timespec){1}, NULL, -1));
  SHOW(futex(&word, FUTEX_WAIT_BITSET, 0, NULL, NULL, 0));
  SHOW(futex((char *)&word + 1, FUTEX_WAKE, 1, NULL, NULL, 0));
  SHOW(futex(BAD_ADDRESS, FUTEX_WAIT, 0, NULL, NULL, 0));
  SHOW(futex(&word, 99, 0, NULL, NULL, 0));

  for (int bits = 1; bits <= 16; bits *= 2) start_sleeper(bits);
  SHOW(futex(&word, FUTEX_WAKE_BITSET, INT_MAX, NULL, NULL, 2 | 32));
  SHOW(futex(&word, FUTEX_CMP_REQUEUE, 1, (void *)2, &other_word, 5));
  SHOW(futex(&word, FUTEX_CMP_REQUEUE, 1, (void *)2, &other_word, 0));
  SHOW(futex(&word, FUTEX_WAKE_OP, 9, (void *)1, &other_word, FUTEX_OP(FUTEX_OP_ADD, 3, FUTEX_OP_CMP_EQ, 0)));
  SHOW(other_word);
  SHOW(futex(&other_word, FUTEX_WAKE, INT_MAX, NULL, NULL, 0));
}

static void *lock_and_leave(void *lock) { return (void *)(long)pthread_mutex_lock(lock); }

static void robust_mutex(int protocol) {
  pthread_mutex_t *lock = (void *)map_pages(1, READ_WRITE, MAP_SHARED);
  pthread_mutexattr_t attributes;
  pthread_mutexattr_init(&attributes);
  pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
  pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
  pthread_mutexattr_setprotocol(&attributes, protocol);
  pthread_mutex_init(lock, &attributes);
  pthread_join(start_thread(lock_and_leave, lock), NULL);
  SHOW(pthread_mutex_lock(lock) == EOWNERDEAD);
  pthread_mutex_consistent(lock);

  pid_t holder = SPAWN(pthread_mutex_lock(lock); raise(SIGSTOP));
  await_state(holder, 'S');
  pthread_mutex_unlock(lock);
  await_state(holder, 'T');
  pid_t heir = SPAWN(_exit(pthread_mutex_lock(lock) == EOWNERDEAD));
  await_state(heir, 'S');
  kill(holder, SIGKILL);
  show_end("the heir of a killed holder", heir);
}

static void note_thread(int signal) { sleeper = gettid(); }
static void say(void *text) { dprintf(1, "%s\n", (char *)text); }
static void *exit_process(void *unused) { _exit(8); }
static void *outlive_leader(void *unused) { await_state(getpid(), 'Z'); _exit(7); }

static void *take_signal(void *unused) {
  sigsuspend(only(SIGHUP));
  return (void *)(long)(sleeper == gettid());
}

static void *await_cancellation(void *unused) {
  pthread_cleanup_push(say, "cleaned up");
  sleeper = gettid();
  pause();
  pthread_cleanup_pop(0);
  return NULL;
}

static void endings(void) {
  void *result;
  handle(SIGUSR1, note_thread, 0);
  sigprocmask(SIG_BLOCK, only(SIGUSR1), NULL);
  kill(getpid(), SIGUSR1);
  SHOW(pthread_join(start_thread(take_signal, NULL), &result) ?: (long)result);

  sleeper = 0;
  pthread_t cancelled = start_thread(await_cancellation, NULL);
  while (!sleeper) sched_yield();
  await_state(sleeper, 'S');
  pthread_cancel(cancelled);
  SHOW(pthread_join(cancelled, &result) ?: result == PTHREAD_CANCELED);

  IN_CHILD(start_thread(exit_process, NULL); pause());
  IN_CHILD(start_thread(outlive_leader, NULL); pthread_exit(NULL));
  IN_CHILD(start_thread(spin, NULL); raise(SIGTERM));
}

int main(void) {
  count_together("a plain mutex");
  pthread_mutexattr_t attributes;
  pthread_mutexattr_init(&attributes);
  pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
  pthread_mutex_init(&mutex, &attributes);
  count_together("one that inherits priority");
  preemption();
  futexes();
  robust_mutex(PTHREAD_PRIO_NONE);
  robust_mutex(PTHREAD_PRIO_INHERIT);
  endings();
}
