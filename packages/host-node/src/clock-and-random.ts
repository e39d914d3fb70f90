import { closeSync, openSync, readSync } from 'node:fs';
import { type Clock, portableClock, portableRandom, type RandomSource } from '@emu390/core';

// The portable services work on Node too, but the first use of `performance` or `crypto` costs milliseconds there.

const monotonic = (): number => process.uptime() * 1000;

/** Milliseconds by which the two clocks may seem to differ before the host's is taken to have been set. */
const LARGEST_DRIFT = 3;
/** The host's time of day at which the monotonic clock began. */
let startTime = Number.NEGATIVE_INFINITY;

/** `Date.now` is cut to whole milliseconds. It is rounded up instead, so that no file is ever newer than the clock. */
function realtime(): number {
  for (;;) {
    const now = monotonic();
    const start = Date.now() + 1 - now;
    if (Math.abs(start - startTime) <= LARGEST_DRIFT) return startTime + now;
    // Unless this thread was put aside between the two looks.
    if (monotonic() - now < 1) startTime = start;
  }
}

export const nodeClock: Clock = {
  monotonic,
  realtime,
  schedule: portableClock.schedule,
};

function readRandomDevice(target: Uint8Array): number {
  try {
    const device = openSync('/dev/urandom', 'r');
    try {
      return readSync(device, target);
    } finally {
      closeSync(device);
    }
  } catch {
    return 0;
  }
}

function fillFromHost(target: Uint8Array): void {
  const filled = process.platform === 'win32' ? 0 : readRandomDevice(target);
  portableRandom.fill(target.subarray(filled));
}

/** Every program takes a few bytes as it starts, so many are fetched at once. Each is given out only once. */
const reserve = new Uint8Array(1024);
let reserveUsed = reserve.length;

export const nodeRandom: RandomSource = {
  fill(target: Uint8Array): void {
    if (target.length > reserve.length) {
      fillFromHost(target);
      return;
    }
    if (reserveUsed + target.length > reserve.length) {
      fillFromHost(reserve);
      reserveUsed = 0;
    }
    target.set(reserve.subarray(reserveUsed, reserveUsed + target.length));
    reserveUsed += target.length;
  },
};
