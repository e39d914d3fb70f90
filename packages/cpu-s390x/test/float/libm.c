/* Prints the results and flags of libm's functions in three precisions and four rounding modes. */
#include <fenv.h>
#include <math.h>
#include <stdio.h>

static const int modes[] = {FE_TONEAREST, FE_TOWARDZERO, FE_UPWARD, FE_DOWNWARD};
static const volatile long double values[] = {0, -0.0, 0.1L, -0.5, 1, 2.5, -7.3L, 88.8L, 1e5, 1e-40L, 1e-310L, INFINITY};

#define TRY(call)                                           \
  do {                                                      \
    feclearexcept(FE_ALL_EXCEPT);                           \
    volatile __typeof__(call) result = call;                \
    int flags = fetestexcept(FE_ALL_EXCEPT);                \
    printf(" %La/%x", (long double)result, flags);          \
  } while (0)

#define ONE(name) TRY(name##f(x)); TRY(name(x)); TRY(name##l(x))
#define TWO(name) TRY(name##f(x, y)); TRY(name(x, y)); TRY(name##l(x, y))

int main(void) {
  const int count = sizeof values / sizeof *values;
  for (int mode = 0; mode < 4; mode++) {
    fesetround(modes[mode]);
    for (int index = 0; index < count; index++) {
      volatile long double x = values[index], y = values[(index * 5 + mode + 3) % count];
      ONE(sqrt); ONE(cbrt); ONE(exp); ONE(expm1); ONE(log); ONE(sin); ONE(cos); ONE(atan); ONE(tanh); ONE(erf);
      ONE(floor); ONE(ceil); ONE(trunc); ONE(round); ONE(rint); ONE(nearbyint);
      TWO(pow); TWO(hypot); TWO(atan2); TWO(fmod); TWO(remainder); TWO(nextafter);
      TRY(fmaf(x, y, 1)); TRY(fma(x, y, -x)); TRY(fmal(x, y, y));
      if (isfinite(x)) { ONE(lrint); ONE(lround); }
      putchar('\n');
    }
  }
}
