#include "pty.h"

#define TYPING(keys, ...) do { new_pty(); __VA_ARGS__; apply(); typing(#keys " " #__VA_ARGS__, keys); } while (0)
#define WRITING(bytes, ...) do { new_pty(); __VA_ARGS__; apply(); writing(#bytes " " #__VA_ARGS__, bytes); } while (0)

static void typing(const char *title, const char *keys) {
  puts(title);
  type(keys);
  SHOW(int_ioctl(slave, FIONREAD));
  drain("  read", slave);
  drain("  echo", master);
}

static void writing(const char *title, const char *bytes) {
  write(slave, bytes, strlen(bytes));
  settle();
  drain(title, master);
}

static void editing(void) {
  TYPING("one\rtwo\nthr", );
  TYPING("ab\177\177\177c\n", );
  TYPING("a\tb\001\177\177\177\n", );
  TYPING("ab\177\n", modes.c_lflag &= ~ECHOE);
  TYPING("one two_2 ..\027x\n", );
  TYPING("one\025two\n", );
  TYPING("one\025two\n", modes.c_lflag &= ~ECHOKE);
  TYPING("ab\004\004c\n", );
  TYPING("a\026\003\026\177\026\nb\n", );
  TYPING("ab\022c\n", );
  TYPING("a\027\026\n", modes.c_lflag &= ~IEXTEN);
  TYPING("a\xc3\xa4\177\n", modes.c_iflag |= IUTF8);
  TYPING("a\xc3\xa4\177\n", );
  TYPING("a;b\n", modes.c_cc[VEOL] = ';');
  TYPING("secret\n", modes.c_lflag = modes.c_lflag & ~ECHO | ECHONL);
  TYPING("a\rb\n", modes.c_iflag |= IGNCR);
  TYPING("\xc1\n\r", modes.c_iflag |= ISTRIP | IUCLC | INLCR);
  TYPING("lost\nlost\003kept\n", );
  TYPING("kept\034\032\n", modes.c_lflag |= NOFLSH);
  TYPING("a\003\n", modes.c_lflag &= ~(ISIG | ECHOCTL));
  TYPING("a\177\r\n\004", modes.c_lflag &= ~ICANON);
  TYPING("a\003\r\023", cfmakeraw(&modes));
  TYPING("\023ab\n", );
  SHOW(events(slave));
  typing("after Ctrl-Q", "\021");

  new_pty();
  modes.c_lflag &= ~ECHO;
  apply();
  memset(text, 'x', 5000);
  strcpy(text + 5000, "\n");
  typing("a line that is too long", text);
}

static void output(void) {
  WRITING("a\nb\r\tc", );
  WRITING("a\n", modes.c_oflag &= ~OPOST);
  WRITING("\ra\r\r", modes.c_oflag |= ONOCR);
  WRITING("a\rb\tc\b\t\n\t", modes.c_oflag |= OCRNL | OLCUC | XTABS);
}

static void switching_modes(void) {
  new_pty();
  type("one\ntw");
  TEXT(read(slave, text, 2));
  modes.c_lflag &= ~ICANON;
  apply();
  drain("raw", slave);
  type("a\nb");
  modes.c_lflag |= ICANON;
  apply();
  drain("canonical", slave);
  type("gone\n");
  SHOW(tcsetattr(slave, TCSAFLUSH, &modes));
  SHOW(events(slave));
  type("gone\n");
  SHOW(tcflush(slave, TCIFLUSH));
  SHOW(tcflush(slave, 9));
  SHOW(events(slave));
  SHOW(tcflow(slave, TCOOFF));
  SHOW(events(slave));
  SHOW(tcflow(slave, TCOON));
  SHOW(events(slave));
}

static void short_settings(void) {
  struct termio old;
  new_pty();
  SHOW(ioctl(slave, TCGETA, &old) ?: old.c_lflag * 1000 + old.c_cc[VERASE]);
  old.c_lflag = ECHO, old.c_cc[VERASE] = 8;
  SHOW(ioctl(slave, TCSETAF, &old));
  SHOW(tcgetattr(slave, &modes) ?: modes.c_lflag * 10000 + modes.c_cc[VERASE] * 100 + modes.c_cc[VSUSP]);
}

static void set_timing(int minimum, int tenths) {
  cfmakeraw(&modes);
  modes.c_cc[VMIN] = minimum;
  modes.c_cc[VTIME] = tenths;
  apply();
}

static void timing(void) {
  new_pty();
  set_timing(0, 0);
  SHOW(read(slave, text, 9));
  set_timing(0, 1);
  SHOW(read(slave, text, 9));
  set_timing(5, 1);
  type("ab");
  TEXT(read(slave, text, 9));
  set_timing(3, 0);
  type("ab");
  SHOW(events(slave));
  TEXT(read(slave, text, 1));
  IN_CHILD(settle(); type("c"); type("d"));
  TEXT(read(slave, text, 9));
  child_status();
  fcntl(slave, F_SETFL, O_NONBLOCK);
  SHOW(read(slave, text, 9));
  type("e");
  TEXT(read(slave, text, 9));
}

static void probe(void) {
  new_pty();
  printf("%x %x %x %x", modes.c_iflag, modes.c_oflag, modes.c_cflag, modes.c_lflag);
  for (int key = 0; key < NCCS; key++) printf(" %d", modes.c_cc[key]);
  putchar('\n');
  editing();
  output();
  switching_modes();
  short_settings();
  timing();
}
