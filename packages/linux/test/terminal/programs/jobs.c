#include "pty.h"

static int status_of_job(void) {
  int status = -1;
  waitpid(-1, &status, WUNTRACED);
  return status;
}

/* Runs a statement in a background group, and reports how that ends or stops. */
#define IN_BACKGROUND(...) do { \
    job = fork(); \
    if (job == 0) { setpgid(0, 0); __VA_ARGS__; _exit(0); } \
    show("background " #__VA_ARGS__, status_of_job()); \
  } while (0)

static pid_t job;

static void end_job(void) {
  kill(job, SIGKILL);
  child_status();
}

static void acquiring(void) {
  SHOW(ioctl(slave, TIOCSCTTY, 0));
  setsid();
  SHOW(open("/dev/tty", O_RDWR));
  SHOW(tcgetpgrp(slave));
  SHOW(tcgetpgrp(master));
  TRY(open(ttyname(slave), O_RDWR));
  SHOW(tcgetpgrp(slave) == getpid());
  SHOW(tcgetsid(master) == getpid());
  SHOW(write(open("/dev/tty", O_WRONLY), "own", 3));
  SHOW(tcsetpgrp(slave, -1));
  SHOW(tcsetpgrp(slave, getppid()));
  IN_CHILD(setsid(); SHOW(ioctl(slave, TIOCSCTTY, 0)));
  child_status();
  IN_CHILD(SHOW(ioctl(slave, TIOCNOTTY)); SHOW(open("/dev/tty", O_RDWR)));
  child_status();
}

static void background_jobs(void) {
  IN_BACKGROUND(SHOW(write(slave, "x", 1)));
  IN_BACKGROUND(signal(SIGTTIN, SIG_IGN); SHOW(read(slave, text, 9)));
  IN_BACKGROUND(apply());
  end_job();
  modes.c_lflag |= TOSTOP;
  apply();
  IN_BACKGROUND(write(slave, "x", 1));
  end_job();
  IN_BACKGROUND(signal(SIGTTOU, SIG_IGN); SHOW(write(slave, "x", 1)));

  IN_BACKGROUND(TEXT(read(slave, text, 9)); catch(SIGWINCH, 0); type("\032"); pause());
  SHOW(tcsetpgrp(slave, job));
  type("line\n");
  kill(job, SIGCONT);
  SHOW(status_of_job());
  kill(job, SIGCONT);
  type("\003");
  SHOW(status_of_job());
  SHOW(tcsetpgrp(slave, getpid()));
  signal(SIGTTOU, SIG_IGN);
  SHOW(tcsetpgrp(slave, getpid()));

  catch(SIGWINCH, 0);
  for (int times = 0; times < 2; times++) ioctl(master, TIOCSWINSZ, &(struct winsize){10, 20});
  SHOW(signals_seen);
}

static void become_leader(void) {
  close(master);
  login_tty(slave);
  write(1, "!", 1);
}

static void hanging_up(void) {
  new_pty();
  IN_CHILD(become_leader(); pause());
  read(master, text, 1);
  new_pty();
  SHOW(child_status());

  int news[2];
  pipe(news);
  signal(SIGHUP, SIG_DFL);
  IN_CHILD(become_leader(); catch(SIGHUP, 0); IN_CHILD(while (!signals_seen) settle(); write(news[1], "hung up", 7)));
  SHOW(child_status());
  TEXT(read(news[0], text, 9));
}

static void probe(void) {
  new_pty();
  IN_CHILD(acquiring(); background_jobs());
  SHOW(child_status());
  hanging_up();
}
