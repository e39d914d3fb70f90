/* Loops that GCC vectorises, for each element type. It prints a digest of each loop's results. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>

enum { COUNT = 1027, ROUNDS = 60 };

static uint64_t seed = 1;

static int64_t next(void) {
  seed = seed * 6364136223846793005 + 1442695040888963407;
  return (int64_t)seed >> (seed >> 20 & 63);
}

#define LOOP(Result, expression) \
  do { \
    static Result results[COUNT]; \
    uint64_t digest = 0; \
    for (int turn = 0; turn < ROUNDS; turn++) { \
      __asm__ volatile("" : : "r"(a), "r"(b), "r"(results) : "memory"); \
      for (int i = 0; i < COUNT; i++) results[i] = (expression); \
    } \
    for (size_t at = 0; at < sizeof results; at++) digest = digest * 31 + ((unsigned char *)results)[at]; \
    printf("%016lx %s %s\n", digest, __func__, #expression); \
  } while (0)

#define COMMON_LOOPS(Type) \
  LOOP(Type, a[i] * b[i] + results[i]); \
  LOOP(Type, a[i] > b[i] ? a[i] - b[i] : results[i]); \
  LOOP(Type, a[i] < b[i] ? a[i] : b[i]); \
  LOOP(Type, a[COUNT - 1 - i] / 7); \
  LOOP(Type, a[2 * i] - a[2 * i + 1]); \
  LOOP(int16_t, a[i] == b[i]); \
  LOOP(float, a[i]); \
  LOOP(double, a[i])

#define INTEGER_LOOPS(Type, Wide) \
  static void Type##_loops(void) { \
    static Type a[2 * COUNT], b[COUNT]; \
    for (int i = 0; i < 2 * COUNT; i++) a[i] = next(), b[i / 2] = next(); \
    COMMON_LOOPS(Type); \
    LOOP(Wide, (Wide)a[i] * b[i]); \
    LOOP(Type, ((Wide)a[i] + b[i] + 1) >> 1); \
    LOOP(Type, a[i] >> (b[i] & 7) ^ a[i] << (turn & 7)); \
    LOOP(Type, __builtin_popcount(a[i]) + __builtin_bswap32(b[i])); \
    LOOP(int8_t, a[i] & ~b[i]); \
  }

#define FLOAT_LOOPS(Type, suffix) \
  static void Type##_loops(void) { \
    static Type a[2 * COUNT], b[COUNT]; \
    for (int i = 0; i < 2 * COUNT; i++) a[i] = (int32_t)next() / 9.0, b[i / 2] = (int16_t)next() + 0.5; \
    COMMON_LOOPS(Type); \
    LOOP(Type, sqrt##suffix(fabs##suffix(a[i])) / b[i]); \
    LOOP(Type, floor##suffix(a[i]) - round##suffix(b[i])); \
    LOOP(Type, fmax##suffix(a[i], copysign##suffix(b[i], a[i]))); \
    LOOP(int32_t, a[i]); \
    LOOP(int64_t, a[i]); \
  }

INTEGER_LOOPS(int8_t, int16_t)
INTEGER_LOOPS(uint8_t, uint16_t)
INTEGER_LOOPS(int16_t, int32_t)
INTEGER_LOOPS(uint16_t, uint32_t)
INTEGER_LOOPS(int32_t, int64_t)
INTEGER_LOOPS(uint32_t, uint64_t)
INTEGER_LOOPS(int64_t, __int128)
INTEGER_LOOPS(uint64_t, unsigned __int128)
FLOAT_LOOPS(float, f)
FLOAT_LOOPS(double, )

int main(void) {
  int8_t_loops(), uint8_t_loops(), int16_t_loops(), uint16_t_loops();
  int32_t_loops(), uint32_t_loops(), int64_t_loops(), uint64_t_loops();
  float_loops(), double_loops();
  return 0;
}
