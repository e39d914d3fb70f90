#include "probe.h"
#include <sys/sendfile.h>

static void between_files(void) {
  int source = make_file("source", "0123456789"), sink = make_file("sink", "");
  off_t from = 2, to = 6;
  SHOW(sendfile(sink, source, &from, 3));
  SHOW(from * 100 + lseek(source, 0, SEEK_CUR));
  SHOW(sendfile(sink, source, NULL, 2));
  SHOW(copy_file_range(source, &from, sink, &to, 100, 0));
  SHOW(from * 100 + to);
  SHOW(copy_file_range(source, &from, sink, NULL, 100, 0));
  TEXT(pread(sink, text, 100, 0));
  SHOW(copy_file_range(source, NULL, source, NULL, 2, 0));
  SHOW(copy_file_range(source, NULL, sink, NULL, 2, 1));
  SHOW(copy_file_range(source, NULL, open("sink", O_WRONLY | O_APPEND), NULL, 2, 0));
  SHOW(sendfile(open("sink", O_WRONLY | O_APPEND), source, NULL, 2));
  SHOW(sendfile(open("sink", O_RDONLY), source, NULL, 2));

  pwrite(source, "end", 3, 9 << 20);
  long total = 0;
  for (long count; (count = sendfile(sink, source, NULL, 1 << 30)) > 0;) total += count;
  SHOW(total);
  TEXT(pread(sink, text, 100, status_of("sink").st_size - 3));
}

static void through_pipes(void) {
  int file = make_file("file", "spliced bytes"), first[2], second[2];
  off_t offset = 0;
  pipe(first);
  pipe(second);
  SHOW(splice(first[0], NULL, file, NULL, 5, SPLICE_F_NONBLOCK));
  SHOW(splice(file, NULL, open("sink", O_WRONLY), NULL, 5, 0));
  SHOW(splice(file, NULL, first[1], &offset, 5, 0));
  SHOW(splice(file, &offset, first[1], NULL, 100, 0));
  SHOW(vmsplice(first[1], &(struct iovec){" and more", 9}, 1, 0));
  SHOW(splice(first[0], NULL, first[1], NULL, 5, 0));
  SHOW(tee(first[0], second[1], 100, 0));
  SHOW(splice(first[0], NULL, second[1], NULL, 4, 0));
  TEXT(read(second[0], text, 100));
  SHOW(splice(first[0], NULL, file, &offset, 100, 0));
  TEXT(read(file, text, 100));
  SHOW(sendfile(file, first[0], NULL, 1));
  close(first[1]);
  SHOW(splice(first[0], NULL, file, NULL, 100, 0));
}

static void probe(void) {
  between_files();
  through_pipes();
}
