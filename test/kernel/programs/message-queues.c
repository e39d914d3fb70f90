#include "report.h"
#include <mqueue.h>

static char name[32], text[100];

static mqd_t open_small(int flags) {
  return mq_open(name, flags, 0600, &(struct mq_attr){.mq_maxmsg = 3, .mq_msgsize = 8});
}

static void show_next(mqd_t queue) {
  unsigned priority;
  long length = mq_receive(queue, text, sizeof text, &priority);
  dprintf(1, "received %.*s at %u\n", (int)length, text, priority);
}

static void naming(void) {
  SHOW(mq_open(name, O_RDWR));
  SHOW(mq_open("/a/b", O_RDWR));
  SHOW(mq_open(name, O_RDWR | O_CREAT, 0600, &(struct mq_attr){.mq_maxmsg = 0, .mq_msgsize = 8}));
  mqd_t writer = open_small(O_WRONLY | O_CREAT), reader = open_small(O_RDONLY);
  SHOW(open_small(O_RDWR | O_CREAT | O_EXCL));
  SHOW(fcntl(writer, F_GETFD));
  SHOW(mq_unlink(name));
  SHOW(mq_unlink(name));
  SHOW(mq_send(reader, "a", 1, 0));
  SHOW(mq_receive(writer, text, sizeof text, NULL));
  SHOW(mq_send(1, "a", 1, 0));
  SHOW(mq_send(writer, "unnamed", 7, 0));
  show_next(reader);
}

static void passing(mqd_t queue) {
  struct mq_attr state;
  SHOW(mq_send(queue, "too long a", 10, 0));
  SHOW(mq_send(queue, "a", 1, 32768));
  SHOW(mq_timedreceive(queue, text, 8, NULL, &(struct timespec){1}));
  SHOW(mq_timedreceive(queue, text, 8, NULL, &(struct timespec){1, -1}));
  mq_send(queue, "low", 3, 1), mq_send(queue, "high", 4, 5), mq_send(queue, "", 0, 5);
  SHOW(mq_receive(queue, text, 7, NULL));
  SHOW(poll(&(struct pollfd){queue, POLLOUT}, 1, 0));
  dprintf(1, "%.*s", (int)read(queue, text, sizeof text), text);
  SHOW(mq_setattr(queue, &(struct mq_attr){O_NONBLOCK}, &state));
  dprintf(1, "flags %ld, %ld of %ld, %ld bytes\n", state.mq_flags, state.mq_curmsgs, state.mq_maxmsg, state.mq_msgsize);
  SHOW(mq_send(queue, "full", 4, 0));
  mq_setattr(queue, &(struct mq_attr){0}, NULL);
  pid_t sender = SPAWN(_exit(mq_send(queue, "late", 4, 0)));
  await_state(sender, 'S');
  for (int count = 0; count < 4; count++) show_next(queue);
  show_end("the sender", sender);
}

static void notifying(mqd_t queue) {
  struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGUSR1, .sigev_value.sival_int = 7};
  siginfo_t info;
  sigprocmask(SIG_BLOCK, only(SIGUSR1), NULL);
  SHOW(mq_notify(queue, &event));
  IN_CHILD(SHOW(mq_notify(queue, &event)));
  pid_t receiver = SPAWN(show_next(queue));
  await_state(receiver, 'S');
  mq_send(queue, "awaited", 7, 0);
  show_end("the receiver", receiver);
  SHOW(sigtimedwait(only(SIGUSR1), &info, &(struct timespec){0}));
  mq_send(queue, "news", 4, 0);
  SHOW(sigwaitinfo(only(SIGUSR1), &info));
  SHOW(info.si_code == SI_MESGQ && info.si_pid == getpid() ? info.si_int : 0);
  SHOW(mq_notify(queue, &event));
  SHOW(mq_notify(queue, NULL));
}

static void tell(union sigval pipe) { write(pipe.sival_int, "told", 4); }

static void notifying_a_thread(mqd_t queue) {
  int ends[2];
  pipe(ends);
  show_next(queue);
  SHOW(mq_notify(queue, &(struct sigevent){.sigev_notify = SIGEV_THREAD, .sigev_notify_function = tell, .sigev_value.sival_int = ends[1]}));
  mq_send(queue, "news", 4, 0);
  SHOW(read(ends[0], text, sizeof text));
}

int main(void) {
  snprintf(name, sizeof name, "/emu390-test-%d", getpid());
  naming();
  mqd_t queue = open_small(O_RDWR | O_CREAT);
  mq_unlink(name);
  passing(queue);
  notifying(queue);
  notifying_a_thread(queue);
}
