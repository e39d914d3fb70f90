import type { Clock } from '@emu390/core';
import { type Helper, helperInstruction, type Instruction } from '../../definition/instruction.js';
import { Facility } from '../../models.js';
import { S } from '../formats.js';
import { SSF } from './formats.js';

/** Bit 51 of a clock counts microseconds. */
const TICKS_PER_MILLISECOND = 4_096_000;
/** The time-of-day clock starts in 1900. */
const TICKS_AT_1970 = 0x7d91_048b_ca00_0000n;

const lastReadings = new WeakMap<Clock, bigint>();

const ticksIn = (milliseconds: number): bigint => BigInt(Math.floor(milliseconds * TICKS_PER_MILLISECOND));

/** No two readings are alike, and none goes back. From 2042 on they have more than 64 bits. */
function timeOfDay(clock: Clock): bigint {
  const [now, last = 0n] = [TICKS_AT_1970 + ticksIn(clock.realtime()), lastReadings.get(clock)];
  const reading = now > last ? now : last + 1n;
  lastReadings.set(clock, reading);
  return reading;
}

const storeClock: Helper<typeof S> = ({ clock, memory, registers }, { a2 }) => {
  memory.check(a2, 8, 'write');
  memory.writeU64(a2, timeOfDay(clock));
  registers.cc = 0;
};

/** A byte for the epoch comes first. The finer bits and the programmable field are zero. */
const storeClockExtended: Helper<typeof S> = ({ clock, memory, registers }, { a2 }) => {
  memory.check(a2, 16, 'write');
  const reading = timeOfDay(clock);
  memory.writeU64(a2, reading >> 8n);
  memory.writeU64(a2 + 8, reading << 56n);
  registers.cc = 0;
};

/** The first operand less the CPU timer, which counts down from zero as the machine runs. */
const extractCpuTime: Helper<typeof SSF> = ({ clock, memory, registers }, { a1, a2, r3 }) => {
  const [first, second, third] = [a1, a2, registers.gprUnsigned(r3)].map((address) => memory.readU64(address));
  registers.setGpr(r3, third);
  registers.setGpr(0, first + ticksIn(clock.monotonic()));
  registers.setGpr(1, second);
};

export function clockInstructions(): Instruction[] {
  return [
    helperInstruction('STCK', 0xb205, S, storeClock),
    helperInstruction('STCKE', 0xb278, S, storeClockExtended),
    helperInstruction('STCKF', 0xb27c, S, storeClock, { facility: Facility.storeClockFast }),
    helperInstruction('ECTG', 0xc81, SSF, extractCpuTime, { facility: Facility.extractCpuTime }),
  ];
}
