/* Floating point as numerical programs use it: an n-body step, a matrix product, an FFT and libm. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { BODIES = 32, SIDE = 96, POINTS = 4096 };

static double orbit(int steps) {
  double position[BODIES][3], velocity[BODIES][3] = {{0}}, energy = 0;
  for (int i = 0; i < BODIES; i++)
    for (int axis = 0; axis < 3; axis++) position[i][axis] = 10 * sin(i * (axis + 1.3));
  while (steps--) {
    for (int i = 0; i < BODIES; i++)
      for (int j = 0; j < i; j++) {
        double delta[3], square = 0.5;
        for (int axis = 0; axis < 3; axis++) {
          delta[axis] = position[i][axis] - position[j][axis];
          square += delta[axis] * delta[axis];
        }
        double pull = 0.01 / (square * sqrt(square));
        for (int axis = 0; axis < 3; axis++) {
          velocity[i][axis] -= delta[axis] * pull;
          velocity[j][axis] += delta[axis] * pull;
        }
      }
    for (int i = 0; i < BODIES; i++)
      for (int axis = 0; axis < 3; axis++) position[i][axis] += 0.01 * velocity[i][axis];
  }
  for (int i = 0; i < BODIES; i++) energy += hypot(velocity[i][0], hypot(velocity[i][1], velocity[i][2]));
  return energy;
}

static double multiply(int seed) {
  static float a[SIDE][SIDE], b[SIDE][SIDE];
  double total = 0;
  for (int i = 0; i < SIDE; i++)
    for (int j = 0; j < SIDE; j++) a[i][j] = 1.0f / (i + j + seed), b[i][j] = (i - j) / 7.0f;
  for (int i = 0; i < SIDE; i++)
    for (int j = 0; j < SIDE; j++) {
      float sum = 0;
      for (int k = 0; k < SIDE; k++) sum += a[i][k] * b[k][j];
      total += sum;
    }
  return total;
}

static double transform(int seed) {
  static double re[POINTS], im[POINTS];
  double power = 0;
  for (int i = 0; i < POINTS; i++) re[i] = cos(i * 0.01 * seed), im[i] = 0;
  for (int half = POINTS / 2; half > 0; half /= 2)
    for (int k = 0; k < half; k++) {
      double c = cos(M_PI * k / half), s = -sin(M_PI * k / half);
      for (int i = k; i < POINTS; i += 2 * half) {
        double x = re[i] - re[i + half], y = im[i] - im[i + half];
        re[i] += re[i + half], im[i] += im[i + half];
        re[i + half] = x * c - y * s, im[i + half] = x * s + y * c;
      }
    }
  for (int i = 0; i < POINTS; i++) power += log1p(re[i] * re[i] + im[i] * im[i]);
  return power;
}

static double integrate(int slices) {
  double area = 0;
  for (int i = 1; i <= slices; i++) {
    double x = 8.0 * i / slices;
    area += exp(-x) * sin(3 * x) + log(x) * atan(x) + pow(x, 0.7);
  }
  return area / slices;
}

int main(int argc, char **argv) {
  int rounds = argc > 1 ? atoi(argv[1]) : 1;
  for (int round = 1; round <= rounds; round++) {
    double product = 0, power = 0;
    for (int i = 0; i < 4; i++) product += multiply(round + i), power += transform(round + i);
    printf("%a %a %a %a\n", orbit(400 + round), product, power, integrate(60000 + round));
  }
  return 0;
}
