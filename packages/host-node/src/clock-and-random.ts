import { closeSync, openSync, readSync } from 'node:fs';
import { type Clock, portableClock, portableRandom, type RandomSource } from '@emu390/core';

// The portable services work on Node too, but the first use of `performance` or `crypto` costs milliseconds there.

const monotonic = (): number => process.uptime() * 1000;
let startTime: number | undefined;

export const nodeClock: Clock = {
  monotonic,
  realtime(): number {
    startTime ??= Date.now() - monotonic();
    return startTime + monotonic();
  },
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

export const nodeRandom: RandomSource = {
  fill(target: Uint8Array): void {
    const filled = process.platform === 'win32' ? 0 : readRandomDevice(target);
    portableRandom.fill(target.subarray(filled));
  },
};
