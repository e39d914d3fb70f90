/* Prints the bits of what C can do with decimal floating point. It must not matter whether libgcc or the CPU does it. */
#include <stdint.h>
#include <stdio.h>
#include <string.h>

static uint64_t state = 390;
/* Multiplying by it makes the digits' encoding canonical. */
static volatile _Decimal32 unit = 1.DF;

static uint64_t draw(void) {
  state ^= state << 13;
  state ^= state >> 7;
  state ^= state << 17;
  return state;
}

static void show(const char *what, const void *value, size_t size) {
  printf(" %s ", what);
  for (size_t at = 0; at < size; at++) printf("%02x", ((const unsigned char *)value)[at]);
}

#define SHOW(expression)                        \
  do {                                          \
    __typeof__(expression) result = expression; \
    show(#expression, &result, sizeof result);  \
  } while (0)

/* From binary, libgcc keeps only 9 digits of a float and 17 of a double, and picks another exponent than the CPU. */
#define SHOW_VALUE(expression, one) SHOW((expression) * one)

/* A finite number: any bits but those of an infinity or a NaN, most often with few digits and a small exponent. */
#define DEFINE(type, one)                                                                        \
  static type draw##type(void) {                                                                 \
    if (draw() % 4 == 0) {                                                                       \
      uint64_t bits[2] = {draw() & ~(1ul << 61), draw()};                                        \
      type value;                                                                                \
      memcpy(&value, bits, sizeof value);                                                        \
      return value * unit;                                                                       \
    }                                                                                            \
    type value = (type)((int64_t)draw() >> (draw() % 56 + 4) | 1);                               \
    for (int places = draw() % 12; places > 0; places--) value *= (type)0.1DF;                   \
    return value;                                                                                \
  }                                                                                              \
                                                                                                 \
  static void try##type(void) {                                                                  \
    volatile type a = draw##type(), b = draw##type();                                            \
    volatile int64_t n = (int64_t)draw() >> draw() % 64;                                         \
    volatile double d = (double)(n % 10000 | 1) / 64;                                            \
    SHOW(a + b); SHOW(a - b); SHOW(a * b); SHOW(a / b); SHOW(-a);                                \
    SHOW(a < b); SHOW(a >= b); SHOW(a == b); SHOW(a != 0);                                       \
    SHOW((_Decimal32)a); SHOW((_Decimal64)a); SHOW((_Decimal128)a);                              \
    SHOW((float)a); SHOW((double)a); SHOW((long double)a);                                       \
    SHOW((type)n); SHOW((type)(uint64_t)n); SHOW((type)(int)n);                                  \
    SHOW((type)((unsigned)n / 2)); /* libgcc converts larger unsigned words wrongly. */          \
    if (a > -2000000000 && a < 2000000000) SHOW((int)a);                                         \
    if (a > -9000000000000000000 && a < 9000000000000000000) SHOW((int64_t)a);                   \
    if (a >= 0 && a < 4000000000) SHOW((unsigned)a);                                             \
    if (a >= 0 && a < 18000000000000000000u) SHOW((uint64_t)a);                                  \
    SHOW_VALUE((type)d, one); SHOW_VALUE((type)(float)d, one); SHOW_VALUE((type)(d / 3.0L), one);\
    putchar('\n');                                                                               \
  }

DEFINE(_Decimal32, 1.000000DF)
DEFINE(_Decimal64, 1.000000000000000DD)
DEFINE(_Decimal128, 1.000000000000000000000000000000000DL)

int main(void) {
  for (int round = 0; round < 150; round++) {
    try_Decimal32();
    try_Decimal64();
    try_Decimal128();
  }
}
