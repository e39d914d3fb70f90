/* Loops that GCC vectorises at -O3: bytes, halfwords, words and floats. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

enum { COUNT = 4096 };
#define KERNEL __attribute__((noinline)) static

static uint8_t front[COUNT], back[COUNT];
static int16_t samples[COUNT];
static uint32_t words[COUNT];
static float x[COUNT], y[COUNT];

KERNEL void blend(uint8_t alpha) {
  for (int i = 0; i < COUNT; i++) front[i] = (front[i] * alpha + back[i] * (255 - alpha)) >> 8;
}

KERNEL uint32_t count_letters(void) {
  uint32_t letters = 0;
  for (int i = 0; i < COUNT; i++) letters += (uint8_t)((front[i] | 32) - 'a') < 26;
  return letters;
}

KERNEL void mix_and_clip(void) {
  for (int i = 0; i < COUNT; i++) {
    int value = samples[i] + (front[i] - 128) * 16;
    samples[i] = value > 20000 ? 20000 : value < -20000 ? -20000 : value;
  }
}

KERNEL uint32_t scramble(uint32_t key) {
  uint32_t digest = 0;
  for (int i = 0; i < COUNT; i++) {
    uint32_t word = (words[i] ^ key) * 0x9e3779b1u + samples[i];
    digest ^= words[i] = word << 13 | word >> 19;
  }
  return digest;
}

KERNEL void relax(float rate) {
  for (int i = 0; i < COUNT; i++) y[i] += rate * (x[i] - y[i]);
}

int main(int argc, char **argv) {
  int rounds = argc > 1 ? atoi(argv[1]) : 1;
  uint32_t digest = 0;
  for (int i = 0; i < COUNT; i++) front[i] = i * 7, back[i] = i * i >> 3, words[i] = i, x[i] = i / 3.0f;
  for (int round = 0; round < rounds; round++) {
    blend(round);
    mix_and_clip();
    digest += count_letters() + scramble(round);
    relax(round % 2 ? 0.001f : -0.0009f);
  }
  printf("%08x %a\n", digest, y[COUNT - 1]);
  return 0;
}
