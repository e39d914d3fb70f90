import type { Builder } from '../../definition/builder.js';
import type { I32 } from '../../ir/value.js';
import { Exception, Fpc } from '../fpc.js';
import { FPC_MODE_TO_ROUNDING, Rounding } from '../rounding.js';
import { SUPPRESS_INEXACT } from '../status.js';

/** The other traps need no test: whatever can cause them takes the slow path anyway. */
const BARS_HOST_ARITHMETIC = ((Exception.inexact | Exception.underflow) << Fpc.maskShift) | Fpc.binaryRounding;
const INEXACT_TRAP = Exception.inexact << Fpc.maskShift;
const INEXACT_FLAG = Exception.inexact << Fpc.flagShift;

function trackInexact(build: Builder, barringBits: number, isInexact: () => I32): void {
  const usual = build.hasUsualFloatMode();
  if (usual.constant) return;
  const flag = build.choose(
    usual,
    () => build.i32(0),
    () => {
      build.slowPathIf(build.fpc.get().and(barringBits));
      return isInexact().select(INEXACT_FLAG, 0);
    },
  );
  build.fpc.set(build.fpc.get().or(flag));
}

const isRecognized = (controls: I32): I32 => controls.and(SUPPRESS_INEXACT).isZero();

/**
 * Accounts for a result that was rounded to nearest, at no cost in the usual mode. It changes the FPC, so it must
 * follow every other way to the slow path. `controls` is the field that can suppress the inexact exception.
 */
export function finishNearest(build: Builder, isInexact: () => I32, controls: I32 = build.i32(0)): void {
  trackInexact(build, BARS_HOST_ARITHMETIC, () => isInexact().and(isRecognized(controls)));
}

/** Like {@link finishNearest}, for a whole number that was rounded as the instruction asks. */
export function finishIntegral(build: Builder, isInexact: () => I32, controls: I32): void {
  const recognized = isRecognized(controls);
  if (recognized.constant !== 0) trackInexact(build, INEXACT_TRAP, () => isInexact().and(recognized));
}

/** Takes the slow path unless a rounding mask names the FPC's mode or rounding to nearest. */
export function requireNearest(build: Builder, roundingMask: I32): void {
  build.slowPathIf(roundingMask.and(~Rounding.nearestEven));
}

/** The {@link Rounding} that a mask stands for. */
export function roundingOf(build: Builder, roundingMask: I32): I32 {
  if (roundingMask.constant) return roundingMask;
  const current = build.fpc.get().and(Fpc.binaryRounding).xor(FPC_MODE_TO_ROUNDING);
  return roundingMask.select(roundingMask, build.hasUsualFloatMode().select(Rounding.nearestEven, current));
}
