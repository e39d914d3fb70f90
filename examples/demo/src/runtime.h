/* All the run-time support that the demos have: no C library is linked, so they hold no one else's code. */
#pragma once

typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32;
typedef unsigned long u64;

enum { SYS_WRITE = 4, SYS_EXIT_GROUP = 248, STANDARD_OUTPUT = 1 };

/* Returns the result, or minus the error number. */
static inline long system_call(long number, long first, long second, long third, long fourth) {
  register long r1 __asm__("r1") = number;
  register long r2 __asm__("r2") = first;
  register long r3 __asm__("r3") = second;
  register long r4 __asm__("r4") = third;
  register long r5 __asm__("r5") = fourth;
  __asm__ volatile("svc 0" : "+d"(r2) : "d"(r1), "d"(r3), "d"(r4), "d"(r5) : "memory");
  return r2;
}

static char pending_line[256];
static u32 pending_length;

/* Output is written a line at a time. */
static inline void print_character(char character) {
  pending_line[pending_length++] = character;
  if (character != '\n' && pending_length < sizeof pending_line) return;
  system_call(SYS_WRITE, STANDARD_OUTPUT, (long)pending_line, pending_length, 0);
  pending_length = 0;
}

static inline void print(const char *text) {
  while (*text) print_character(*text++);
}

static inline void print_decimal(u64 value) {
  if (value >= 10) print_decimal(value / 10);
  print_character('0' + value % 10);
}

static inline void print_hex(u64 value, int digits) {
  while (digits--) print_character("0123456789abcdef"[value >> 4 * digits & 15]);
}

int main(void);

__attribute__((used)) static void start(void) {
  system_call(SYS_EXIT_GROUP, main(), 0, 0, 0);
}

/* A caller owes its callee a 160-byte register save area, and the kernel leaves none. */
__asm__(".pushsection .text\n"
        ".globl _start\n"
        "_start: aghi %r15, -160\n"
        "  jg start\n"
        ".popsection");
