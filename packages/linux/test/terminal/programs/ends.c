#include "pty.h"
#include <sys/sysmacros.h>

static void opening(void) {
  master = posix_openpt(O_RDWR | O_NOCTTY);
  char name[64];
  SHOW(ptsname_r(master, name, sizeof name));
  SHOW(events(master));
  SHOW(open(name, O_RDWR | O_NOCTTY));
  SHOW(grantpt(master) | unlockpt(master));
  SHOW(slave = open(name, O_RDWR | O_NOCTTY));
  SHOW(strcmp(ttyname(slave), name));
  SHOW(major(status_of_file(slave).st_rdev));
  SHOW(minor(status_of_file(slave).st_rdev) == int_ioctl(master, TIOCGPTN));
  SHOW(int_ioctl(slave, TIOCGPTN));
  SHOW(isatty(master) + isatty(slave));
  SHOW(lseek(slave, 0, SEEK_SET));
  SHOW(ioctl(slave, TIOCGWINSZ, bad_pointer));
  SHOW(ioctl(slave, 0x54ff));
  struct winsize size = {31, 97};
  SHOW(ioctl(master, TIOCSWINSZ, &size));
  size.ws_col = 0;
  SHOW(ioctl(slave, TIOCGWINSZ, &size) ?: size.ws_col);

  write(slave, "last", 4);
  close(slave);
  settle();
  SHOW(events(master));
  TEXT(read(master, text, 9));
  SHOW(read(master, text, 9));
  SHOW(slave = ioctl(master, TIOCGPTPEER, O_RDWR | O_NOCTTY));
  SHOW(events(master));
  type("unread\n");
  close(master);
  SHOW(events(slave));
  SHOW(read(slave, text, 9));
  SHOW(write(slave, "x", 1));
  SHOW(tcgetattr(slave, &modes));
}

static void packet_mode(void) {
  new_pty();
  SHOW(ioctl(master, TIOCPKT, &(int){1}));
  write(slave, "data", 4);
  settle();
  drain("data", master);
  tcflush(slave, TCIOFLUSH);
  SHOW(events(master));
  drain("flushed", master);
  type("\023");
  drain("stopped", master);
}

/* Far more than any buffer holds, so that each end has to wait for the other. */
static void stream(int from, int to) {
  enum { TOTAL = 300000 };
  IN_CHILD(for (int done = 0; done < TOTAL; done += 100000) write(from, memset(text, 'a' + done / 100000, 100000), 100000));
  long total = 0, misplaced = 0;
  for (long count; total < TOTAL && (count = read(to, text, 3000)) > 0; total += count) {
    misplaced += text[0] != 'a' + total / 100000;
  }
  SHOW(total);
  SHOW(misplaced);
  SHOW(child_status());
}

static void probe(void) {
  opening();
  packet_mode();
  new_pty();
  cfmakeraw(&modes);
  apply();
  stream(slave, master);
  stream(master, slave);
}
