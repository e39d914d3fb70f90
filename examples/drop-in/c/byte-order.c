/* Two ways to read a little-endian length field. The second is right only on a little-endian machine. */
#include <stdint.h>
#include <stdio.h>
#include <string.h>

static uint32_t read_by_shifting(const uint8_t *field) {
  return field[0] | field[1] << 8 | field[2] << 16 | (uint32_t)field[3] << 24;
}

static uint32_t read_by_copying(const uint8_t *field) {
  uint32_t value;
  memcpy(&value, field, sizeof value);
  return value;
}

int main(int argc, char **argv) {
  const uint8_t field[] = {42, 0, 0, 0};
  uint32_t length = argc > 1 && strcmp(argv[1], "copying") == 0 ? read_by_copying(field) : read_by_shifting(field);
  printf("expected 42, read %u\n", length);
  return length != 42;
}
