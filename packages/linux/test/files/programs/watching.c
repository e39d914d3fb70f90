#include "probe.h"
#include <sys/inotify.h>
#include <sys/sendfile.h>
#include <sys/xattr.h>

#define STEP(...) do { __VA_ARGS__; show_events(#__VA_ARGS__); } while (0)

static int watcher;

static void show_events(const char *cause) {
  long length = read(watcher, text, sizeof text);
  uint32_t cookie = 0;
  printf("%s:", cause);
  for (long at = 0; at < length;) {
    struct inotify_event *event = (void *)(text + at);
    printf(" [%d %x %s/%u%s]", event->wd, event->mask, event->len ? event->name : "", event->len,
           cookie && event->cookie == cookie ? " paired" : "");
    cookie = event->cookie;
    at += sizeof *event + event->len;
  }
  putchar('\n');
}

static void watch_afresh(const char *path, uint32_t mask) {
  close(watcher);
  watcher = inotify_init1(IN_NONBLOCK);
  inotify_add_watch(watcher, path, mask);
}

static void attributes(void) {
  struct timespec omit = {0, UTIME_OMIT}, now = {0, UTIME_NOW};
  close(make_file("file", "content"));
  watch_afresh(".", IN_ALL_EVENTS);
  STEP(truncate("file", 3));
  STEP(utimensat(AT_FDCWD, "file", (struct timespec[]){now, omit}, 0));
  STEP(utimensat(AT_FDCWD, "file", (struct timespec[]){omit, now}, 0));
  STEP(utimensat(AT_FDCWD, "file", NULL, 0));
  STEP(chown("file", -1, -1));
  STEP(chown("file", getuid(), -1));
  STEP(setxattr("file", "user.name", "value", 5, 0));
  STEP(removexattr("file", "user.name"));
  STEP(close(open("file", O_PATH)));
  STEP(chmod(".", 0755));
  int source = open("file", O_RDONLY), sink = open("/dev/null", O_WRONLY);
  STEP(sendfile(sink, source, NULL, 1));
  close(source), close(sink);
  SHOW(inotify_add_watch(watcher, "file", IN_ONESHOT));
  SHOW(inotify_add_watch(watcher, "file", IN_OPEN | 0x10000));
}

static void directories(void) {
  mkdir("one", 0755), mkdir("other", 0755), mkdir("third", 0755);
  watch_afresh(".", IN_ALL_EVENTS);
  inotify_add_watch(watcher, "one", IN_ALL_EVENTS);
  inotify_add_watch(watcher, "other", IN_ALL_EVENTS);
  int directory = open("one", O_RDONLY);
  STEP(syscall(SYS_getdents64, directory, text, sizeof text), close(directory));
  STEP(renameat2(AT_FDCWD, "one", AT_FDCWD, "third", RENAME_EXCHANGE));
  STEP(rename("third", "other"));
  STEP(rmdir("other"));
}

static void unlinked(uint32_t mask) {
  int file = make_file("doomed", "");
  watch_afresh(".", mask);
  inotify_add_watch(watcher, "doomed", mask);
  sprintf(text, "/proc/self/fdinfo/%d", watcher);
  text[read(open(text, O_RDONLY), text, 1000)] = 0;
  printf("%.14s\n", strtok(strstr(text, " mask:"), "i"));
  STEP(unlink("doomed"));
  STEP(write(file, "a", 1));
  STEP(fchmod(file, 0600));
  STEP(close(file));
}

static void fifos(void) {
  mkfifo("fifo", 0644);
  int fifo = open("fifo", O_RDWR);
  watch_afresh("fifo", IN_ALL_EVENTS);
  STEP(write(fifo, "a", 1), read(fifo, text, 1));
}

static void basics(void) {
  int file, unread;
  watcher = inotify_init1(IN_NONBLOCK);
  SHOW(inotify_add_watch(watcher, "missing", IN_ALL_EVENTS));
  SHOW(inotify_add_watch(watcher, ".", 0));
  SHOW(inotify_add_watch(watcher, ".", IN_CREATE));
  SHOW(inotify_add_watch(watcher, ".", (IN_ALL_EVENTS & ~IN_CREATE) | IN_MASK_ADD));
  SHOW(read(watcher, text, sizeof text));
  file = open("file", O_RDWR | O_CREAT, 0644);
  SHOW(ioctl(watcher, FIONREAD, &unread) ?: unread);
  SHOW(read(watcher, text, 20));
  show_events("created");
  STEP(write(file, "a", 1), write(file, "b", 1));
  SHOW(inotify_add_watch(watcher, "file", IN_ALL_EVENTS | IN_ONLYDIR));
  SHOW(inotify_add_watch(watcher, "file", IN_ALL_EVENTS));
  STEP(pread(file, text, 1, 0));
  STEP(fchmod(file, 0600));
  STEP(ftruncate(file, 1));
  STEP(mkdir("directory", 0755));
  STEP(rename("file", "a-name-of-some-length"));
  STEP(link("a-name-of-some-length", "second"));
  STEP(unlink("second"));
  STEP(close(file));
  STEP(unlink("a-name-of-some-length"));
  SHOW(inotify_add_watch(watcher, "directory", IN_CREATE | IN_ONESHOT));
  STEP(symlink("x", "directory/link"), unlink("directory/link"));
  SHOW(inotify_add_watch(watcher, "directory", IN_DELETE_SELF));
  STEP(rmdir("directory"));
  STEP(usleep(300000));
  STEP(inotify_rm_watch(watcher, 1));
  SHOW(inotify_rm_watch(watcher, 1));
}

static void probe(void) {
  basics();
  attributes();
  directories();
  unlinked(IN_ALL_EVENTS);
  unlinked(IN_ALL_EVENTS | IN_EXCL_UNLINK);
  fifos();
}
