// A program to debug. Its argument picks what it does.
#define _GNU_SOURCE
#include <asm/guarded_storage.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

volatile long total;
volatile int released;
__thread int mine = 7;
pthread_barrier_t barrier;
int channel[2];

int square(int number) {
  int result = number * number;
  return result;
}

long sum_of_squares(int count) {
  for (int number = 1; number <= count; number++)
    total += square(number);
  return total;
}

void all_started(void) {}

void *worker(void *argument) {
  mine = (long)argument;
  pthread_setname_np(pthread_self(), "<worker>");
  pthread_barrier_wait(&barrier);
  pthread_barrier_wait(&barrier);
  square(mine);
  return NULL;
}

int threads(void) {
  pthread_t workers[2];
  pthread_barrier_init(&barrier, NULL, 3);
  for (long index = 0; index < 2; index++)
    pthread_create(&workers[index], NULL, worker, (void *)(index + 20));
  pthread_barrier_wait(&barrier);
  close(-1);
  all_started();
  pthread_barrier_wait(&barrier);
  for (int index = 0; index < 2; index++)
    pthread_join(workers[index], NULL);
  return 0;
}

void handler(int signal) {
  total = signal;
}

int wake(void) {
  return write(channel[1], "abc", 3);
}

/* Tells the test that the next step is to wait for good. */
void ready(void) {
  write(1, "ready\n", 6);
}

/* A child says so, as this process could be stopped between saying it and falling asleep. */
void ready_once_asleep(void) {
  char path[32], status[64] = "";
  sprintf(path, "/proc/%d/stat", getpid());
  if (fork() != 0)
    return;
  for (int file = open(path, O_RDONLY); !strstr(status, ") S"); usleep(1000))
    pread(file, status, sizeof status - 1, 0);
  ready();
  pause();
}

int main(int count, char **arguments) {
  const char *mode = count > 1 ? arguments[1] : "";
  if (!strcmp(mode, "threads"))
    return threads();
  if (!strcmp(mode, "crash"))
    return *(volatile int *)0x5000;
  if (!strcmp(mode, "signal")) {
    signal(SIGUSR1, handler);
    raise(SIGUSR1);
    return total;
  }
  if (!strcmp(mode, "spin")) {
    while (!released)
      if (++total == 3000000)
        ready();
    return square(released);
  }
  if (!strcmp(mode, "read")) {
    char buffer[8];
    pipe(channel);
    ready_once_asleep();
    return read(channel[0], buffer, sizeof buffer);
  }
  if (!strcmp(mode, "fork")) {
    int status;
    if (fork() == 0)
      return square(5);
    wait(&status);
    return square(2) + WEXITSTATUS(status);
  }
  if (!strcmp(mode, "guarded")) {
    struct gs_cb block = {.gsd = 0x26, .gssm = 0xff00};
    syscall(SYS_s390_guarded_storage, GS_ENABLE);
    __asm__ volatile(".insn rxy,0xe3000000004d,0,%0" : : "R"(block)); /* LGSC */
    all_started();
    __asm__ volatile(".insn rxy,0xe30000000049,0,%0" : "=R"(block)); /* STGSC */
    return block.gssm;
  }
  if (!strcmp(mode, "exec"))
    execl(arguments[0], arguments[0], NULL);
  printf("%ld\n", sum_of_squares(4));
  return 3;
}
