#include "probe.h"
#include <sys/statvfs.h>
#include <sys/time.h>
#include <time.h>
#include <utime.h>

static void modes(void) {
  umask(0);
  SHOW(close(open("open", O_CREAT | O_WRONLY, 0666)) ?: (long)status_of("open").st_mode);
  umask(027);
  SHOW(mkdir("directory", 07777) ?: (long)status_of("directory").st_mode);
  SHOW(umask(022));
  SHOW(write(open("read-only", O_CREAT | O_RDWR, 0), "x", 1));
  SHOW(chmod("open", 06751) ?: (long)status_of("open").st_mode);
  SHOW(chown("open", -1, -1) ?: (long)status_of("open").st_mode);
  SHOW(access("read-only", X_OK));
  SHOW(access("open", X_OK | R_OK));
  SHOW(access("open", 8));
  SHOW(chmod("directory", 02755) ?: mkdir("directory/inner", 0700) ?: (long)status_of("directory/inner").st_mode);
  symlink("open", "link");
  SHOW(fchmodat(AT_FDCWD, "link", 0600, AT_SYMLINK_NOFOLLOW));
  SHOW(lchown("link", getuid(), getgid()));
  SHOW(status_of("link").st_size);
}

static void show_times(const char *path) {
  struct stat status = status_of(path);
  printf("%ld.%09ld %ld.%09ld\n", status.st_atime, status.st_atim.tv_nsec, status.st_mtime, status.st_mtim.tv_nsec);
}

static void times(void) {
  int file = make_file("timed", "");
  SHOW(futimens(file, (struct timespec[]){{1, 2003000}, {1700000000, 999999000}}));
  show_times("timed");
  SHOW(utimensat(AT_FDCWD, "timed", (struct timespec[]){{0, UTIME_OMIT}, {1600000000, 123456789}}, 0));
  show_times("timed");
  SHOW(utimes("timed", (struct timeval[]){{-5, 250000}, {-86400, 0}}));
  show_times("timed");
  SHOW(utimensat(AT_FDCWD, "link", (struct timespec[]){{3, 0}, {4, 0}}, AT_SYMLINK_NOFOLLOW));
  show_times("link");
  SHOW(futimens(file, (struct timespec[]){{0, 1000000000}, {0, 0}}));
  SHOW(utimensat(AT_FDCWD, "missing", (struct timespec[]){{0, UTIME_OMIT}, {0, UTIME_OMIT}}, 0));
  write(file, "x", 1);
  SHOW(labs(status_of("timed").st_mtime - time(NULL)) < 60);
  SHOW(utime(".", &(struct utimbuf){1, 1}) ?: unlink("timed") ?: status_of(".").st_mtime > 1);
}

static void extended_status(void) {
  struct statx status;
  struct statvfs usage;
  close(make_file("sized", "12345"));
  SHOW(statx(AT_FDCWD, "sized", 0, STATX_BASIC_STATS, &status));
  SHOW(status.stx_size);
  SHOW(status.stx_mode);
  SHOW(status.stx_ino == status_of("sized").st_ino && status.stx_mtime.tv_sec == status_of("sized").st_mtime);
  statx(AT_FDCWD, "sized", 0, STATX_BTIME | STATX_CTIME, &status);
  SHOW(status.stx_mask & STATX_BTIME && labs(status.stx_btime.tv_sec - status.stx_ctime.tv_sec) < 60);
  SHOW(statx(AT_FDCWD, "", 0, 0, &status));
  SHOW(statx(AT_FDCWD, "", AT_EMPTY_PATH, 0, &status) ?: S_ISDIR(status.stx_mode));
  SHOW(statx(AT_FDCWD, "sized", 0, 1U << 31, &status));
  SHOW(statvfs(".", &usage) ?: (long)usage.f_namemax);
  SHOW(usage.f_bavail > 0 && usage.f_bavail <= usage.f_blocks);
}

/* As root it becomes somebody else first. Otherwise its own modes stand in its way just as well. */
static void refusals(void) {
  mkdir("own", 0777);
  chmod("own", 0777);
  IN_CHILD({
    chdir("own");
    if (getuid() == 0 && (setgid(4321) || setuid(4321))) abort();
    mkdir("closed", 0700);
    close(make_file("closed/file", "x"));
    SHOW(status_of("closed/file").st_uid == getuid() && status_of("closed").st_gid == getgid());
    chmod("closed/file", 0400);
    SHOW(open("closed/file", O_WRONLY));
    SHOW(truncate("closed/file", 0));
    SHOW(chown("closed/file", 1, -1));
    chmod("closed", 0500);
    SHOW(unlink("closed/file"));
    SHOW(mkdir("closed/file", 0700));
    SHOW(rename("closed/file", "file"));
    chmod("closed", 0600);
    SHOW(access("closed/file", F_OK));
    SHOW(chdir("closed"));
    chmod("closed", 0700);
    SHOW(mknod("device", S_IFCHR | 0600, 0x103));
    SHOW(chroot("."));
  });
  SHOW(child_status());
}

static void probe(void) {
  modes();
  times();
  extended_status();
  refusals();
}
