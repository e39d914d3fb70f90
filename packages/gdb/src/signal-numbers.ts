import { Signal } from '@emu390/linux';

/** The protocol numbers signals in its own way. These are its 1 to 32; Linux lacks two of them. */
const PROTOCOL_NAMES =
  'HUP INT QUIT ILL TRAP ABRT EMT FPE KILL BUS SEGV SYS PIPE ALRM TERM URG STOP TSTP CONT CHLD TTIN TTOU IO XCPU XFSZ VTALRM PROF WINCH LOST USR1 USR2 PWR'.split(
    ' ',
  );
const UNKNOWN = 143;
const LAST_SIGNAL = 64;
const [PROTOCOL_32, PROTOCOL_33, PROTOCOL_64] = [77, 45, 78];

export function toProtocolSignal(signal: number): number {
  if (signal === 32) return PROTOCOL_32;
  if (signal > 32) return signal === LAST_SIGNAL ? PROTOCOL_64 : PROTOCOL_33 + signal - 33;
  return PROTOCOL_NAMES.findIndex((name) => Signal[`SIG${name}` as keyof typeof Signal] === signal) + 1 || UNKNOWN;
}

/** @returns 0 if Linux has no such signal. */
export function fromProtocolSignal(number: number): number {
  for (let signal = 1; signal <= LAST_SIGNAL; signal++) if (toProtocolSignal(signal) === number) return signal;
  return 0;
}
