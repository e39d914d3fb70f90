/* Asks s390_sthyi(2) what this program runs on, and prints each layer from the hardware up. */
#include "runtime.h"

enum { SYS_S390_STHYI = 380, LEVEL_COUNT = 7, FIRST_SECTION_OFFSET = 12, NAME_LENGTH = 8, COLUMN = 12 };

/* Where each kind of section has its name, and its counts of shared and dedicated cores. */
static const struct layout {
  char title[COLUMN];
  u8 name, cps, ifls;
} LAYOUTS[] = {{"Machine", 12, 4, 8}, {"Partition", 16, 6, 10}, {"Hypervisor", 8, 24, 28}, {"Guest", 4, 12, 24}};

static u8 response[4096];

static u32 halfword(const u8 *bytes) {
  return bytes[0] << 8 | bytes[1];
}

/* Capitals and digits only. */
static char from_ebcdic(u8 code) {
  static const char ROWS[][11] = {"?ABCDEFGHI", "?JKLMNOPQR", "??STUVWXYZ", "0123456789"};
  return code == 0x40 ? ' ' : code >= 0xc0 && code % 16 < 10 ? ROWS[code / 16 - 12][code % 16] : '?';
}

static void print_cores(const u8 *counts) {
  u32 cores = halfword(counts) + halfword(counts + 2);
  print(cores < 10 ? "     " : cores < 100 ? "    " : "   ");
  print_decimal(cores);
}

int main(void) {
  if (system_call(SYS_S390_STHYI, 0, (long)response, 0, 0) != 0) {
    print("This machine has no STHYI.\n");
    return 1;
  }
  print("Layer       Name       CPs  IFLs\n");
  for (int index = 0; index < 2 + 2 * response[LEVEL_COUNT]; index++) {
    const struct layout *layout = &LAYOUTS[index < 2 ? index : 2 + index % 2];
    const u8 *section = response + halfword(response + FIRST_SECTION_OFFSET + 4 * index);
    for (int at = 0; at < COLUMN; at++) print_character(layout->title[at] ? layout->title[at] : ' ');
    for (int at = 0; at < NAME_LENGTH; at++) print_character(from_ebcdic(section[layout->name + at]));
    print_cores(section + layout->cps);
    print_cores(section + layout->ifls);
    print_character('\n');
  }
  return 0;
}
