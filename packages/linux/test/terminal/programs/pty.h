#include "../../files/programs/probe.h"
#include <pty.h>
#include <termios.h>

static int master = -1, slave = -1;
static struct termios modes;

/* Linux moves bytes between the two ends in the background. */
static inline void settle(void) { usleep(20000); }

static inline void new_pty(void) {
  close(master);
  close(slave);
  if (openpty(&master, &slave, NULL, NULL, NULL) || tcgetattr(slave, &modes)) abort();
}

static inline void apply(void) { tcsetattr(slave, TCSANOW, &modes); }

static inline void type(const char *keys) {
  if (write(master, keys, strlen(keys)) < 0) abort();
  settle();
}

static inline int events(int file) {
  struct pollfd entry = {file, POLLIN | POLLOUT | POLLPRI};
  poll(&entry, 1, 0);
  return entry.revents;
}

/* Prints each read that gives something without waiting. */
static inline void drain(const char *label, int file) {
  printf("%s:", label);
  for (long count; events(file) & POLLIN && (count = read(file, text, 8192)) >= 0;) {
    printf(" [");
    for (long at = 0; at < count && at < 120; at++) printf(text[at] < ' ' || text[at] > '~' ? "<%02hhx>" : "%c", text[at]);
    printf("]%ld", count);
  }
  putchar('\n');
}

static inline int int_ioctl(int file, unsigned long request) {
  int value;
  return ioctl(file, request, &value) ? -1 : value;
}
