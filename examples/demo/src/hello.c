/* Shows the machine's name and byte order, then gives the integer and floating-point units some work. */
#include "runtime.h"

enum { SYS_UNAME = 122, NAME_LENGTH = 65 };

static void show_machine(void) {
  static struct {
    char system[NAME_LENGTH], node[NAME_LENGTH], release[NAME_LENGTH];
    char version[NAME_LENGTH], machine[NAME_LENGTH], domain[NAME_LENGTH];
  } names;
  system_call(SYS_UNAME, (long)&names, 0, 0, 0);
  print("Hello from ");
  print(names.system);
  print(" on ");
  print(names.machine);
  print(".\n");
}

static void show_byte_order(void) {
  volatile union {
    u32 word;
    u8 bytes[4];
  } value = {0x0a0b0c0d};
  print("The word 0x0a0b0c0d lies in memory as");
  for (int index = 0; index < 4; index++) {
    print(" ");
    print_hex(value.bytes[index], 2);
  }
  print(value.bytes[0] == 0x0a ? ": big-endian.\n" : ": little-endian.\n");
}

static void count_primes(void) {
  enum { LIMIT = 1000000 };
  static u8 composite[LIMIT];
  u64 count = 0;
  for (u64 number = 2; number < LIMIT; number++) {
    if (composite[number]) continue;
    count++;
    for (u64 multiple = number * number; multiple < LIMIT; multiple += number) composite[multiple] = 1;
  }
  print("There are ");
  print_decimal(count);
  print(" primes below a million.\n");
}

static char shade_of(double real, double imaginary) {
  static const char shades[] = "  ..,,::--==++**%%";
  double x = 0, y = 0;
  for (u32 step = 0; step < 200; step++) {
    double next_x = x * x - y * y + real;
    y = 2 * x * y + imaginary;
    x = next_x;
    if (x * x + y * y > 4) return step < sizeof shades - 1 ? shades[step] : '%';
  }
  return '#';
}

static int terminal_columns(void) {
  enum { SYS_IOCTL = 54, TIOCGWINSZ = 0x5413 };
  struct {
    u16 rows, columns, width, height;
  } size = {0};
  system_call(SYS_IOCTL, 1, TIOCGWINSZ, (long)&size, 0);
  return size.columns ? size.columns : 80;
}

static void draw_mandelbrot_set(void) {
  int columns = terminal_columns();
  int quarter = columns > 64 ? 16 : (columns - 1) / 4;
  for (int row = -7; row <= 7; row++) {
    for (int column = -3 * quarter; column <= quarter; column++)
      print_character(shade_of(column / (1.5 * quarter), row / 7.0));
    print("\n");
  }
}

int main(void) {
  show_machine();
  show_byte_order();
  count_primes();
  draw_mandelbrot_set();
  return 0;
}
