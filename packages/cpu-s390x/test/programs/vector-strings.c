/* The string functions for which glibc has vector code, on text that ends just before an unmapped page. */
#define _GNU_SOURCE
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <wchar.h>

enum { PAGE = 4096, ROUNDS = 1500, MOST_FUNCTIONS = 40 };

static uint32_t seed = 1;
static const char *names[MOST_FUNCTIONS];
static uint64_t digests[MOST_FUNCTIONS];

static uint32_t below(uint32_t limit) {
  seed = seed * 1664525 + 1013904223;
  return (seed >> 8) % limit;
}

static char *end_of_page(void) {
  char *pages = mmap(0, 2 * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  mprotect(pages + PAGE, PAGE, PROT_NONE);
  return pages + PAGE;
}

#define DRAW(type, end, length) \
  ({ \
    type *text = (type *)(end) - (length) - 1 - (below(2) ? 0 : below(20)); \
    for (size_t at = 0; at < (length); at++) text[at] = below(40) ? 'a' + below(3) : 0xe0 + below(3); \
    text[length] = 0; \
    text; \
  })

#define RECORD(value) (names[__COUNTER__ / 2] = #value, mix(&digests[__COUNTER__ / 2], value))
#define PLACE(found, start) ({ __auto_type place = found; place ? (char *)place - (char *)start : -1; })
#define SIGN(order) ({ int sign = order; (sign > 0) - (sign < 0); })

static void mix(uint64_t *digest, long value) {
  *digest = (*digest + value) * 0x9e3779b97f4a7c15 >> 1;
}

static long contents(const char *bytes, size_t length) {
  uint64_t digest = 0;
  for (size_t at = 0; at < length; at++) mix(&digest, (unsigned char)bytes[at]);
  return digest;
}

int main(void) {
  char *ends[] = {end_of_page(), end_of_page(), end_of_page(), end_of_page(), end_of_page()};
  for (int round = 0; round < ROUNDS; round++) {
    size_t length = below(100), part = below(length + 1), short_length = below(below(2) ? 5 : 24);
    char *text = DRAW(char, ends[0], length), *other = DRAW(char, ends[1], short_length), *copy = ends[2] - length - 1;
    wchar_t *wide = DRAW(wchar_t, ends[3], length), *wide_other = DRAW(wchar_t, ends[4], short_length);
    int wanted = below(8) ? 0xe0 + below(3) : 0;
    RECORD(strlen(text) + strnlen(text, part) + wcslen(wide) + wcsnlen(wide, part));
    RECORD(PLACE(strchr(text, wanted), text) + PLACE(strchrnul(text, wanted), text));
    RECORD(PLACE(strrchr(text, wanted), text));
    RECORD(PLACE(memchr(text, wanted, length), text) + PLACE(rawmemchr(text, 0), text));
    RECORD(PLACE(memrchr(text, wanted, length), text));
    RECORD(PLACE(strstr(text, other), text));
    RECORD(PLACE(memmem(text, length, other, short_length), text));
    RECORD(strspn(text, other) + 100 * strcspn(text, other) + PLACE(strpbrk(text, other), text));
    RECORD(PLACE(wcschr(wide, wanted), wide) + 1000 * PLACE(wcsrchr(wide, wanted), wide));
    RECORD(wcsspn(wide, wide_other) + 100 * wcscspn(wide, wide_other));
    RECORD(SIGN(wcscmp(wide, wide_other)) + 3 * SIGN(wmemcmp(wide, wide_other, part < short_length ? part : short_length)));
    RECORD(contents(strncpy(copy, other, length + 1), length + 1));
    RECORD(PLACE(stpcpy(copy, text), copy));
    copy[part] ^= part < length ? below(3) : 0;
    RECORD(SIGN(strcmp(text, copy)) + 3 * SIGN(strncmp(text, copy, below(100))));
    RECORD(contents(memmove(copy + length - part, copy, part), part));
    copy[0] = 0;
    RECORD(contents(strncat(copy, text, part), length));
  }
  for (int index = 0; names[index]; index++) printf("%016lx %s\n", digests[index], names[index]);
  return 0;
}
