#include "probe.h"
#include <sys/inotify.h>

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

static void probe(void) {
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
