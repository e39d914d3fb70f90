import { closeSync, openSync, readSync } from 'node:fs';
import { type Clock, type Disposable, portableClock, portableRandom, type RandomSource } from '@emu390/core';

// The portable services work on Node too, but the first use of `performance` or `crypto` costs milliseconds there.

// The global `process` is a getter, and the kernel reads this clock at every system call.
const { uptime } = process;
const monotonic = (): number => uptime() * 1000;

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

let neverChanges: Int32Array | undefined;

function sleepUntil(time: number): void {
  neverChanges ??= new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  for (let left = time - monotonic(); left > 0; left = time - monotonic()) Atomics.wait(neverChanges, 0, 0, left);
}

export const nodeClock: Clock = {
  monotonic,
  realtime,
  schedule(delay: number, callback: () => void): Disposable {
    if (delay <= 0) return portableClock.schedule(0, callback);
    // Node's timers count whole milliseconds and may be one late, so the thread itself sleeps for the last of the time.
    const due = monotonic() + delay;
    return portableClock.schedule.call(nodeClock, Math.floor(delay - 1), () => {
      sleepUntil(due);
      callback();
    });
  },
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
