import { bigEndian, padded } from './command.js';

/** Why a command failed. */
export interface Sense {
  readonly key: number;
  readonly code: number;
  readonly qualifier?: number;
}

export const Sense = {
  NONE: { key: 0x0, code: 0x00 },
  NEEDS_START: { key: 0x2, code: 0x04, qualifier: 0x02 },
  WRITE_ERROR: { key: 0x3, code: 0x0c },
  READ_ERROR: { key: 0x3, code: 0x11 },
  TARGET_FAILURE: { key: 0x4, code: 0x44 },
  PARAMETER_LIST_LENGTH: { key: 0x5, code: 0x1a },
  INVALID_OPCODE: { key: 0x5, code: 0x20 },
  OUT_OF_RANGE: { key: 0x5, code: 0x21 },
  INVALID_FIELD: { key: 0x5, code: 0x24 },
  SAVING_NOT_SUPPORTED: { key: 0x5, code: 0x39 },
  WRITE_PROTECTED: { key: 0x7, code: 0x27 },
  OUT_OF_SPACE: { key: 0x7, code: 0x27, qualifier: 0x07 },
  MISCOMPARE: { key: 0xe, code: 0x1d },
} as const satisfies Record<string, Sense>;

const FIXED_FORMAT = 0x70;
const INFORMATION_VALID = 0x80;
const SENSE_LENGTH = 18;
const HEADER_LENGTH = 8;

/** Sense data in the fixed format. @param block The block at fault, which is reported if it fits in 32 bits. */
export function senseBytes({ key, code, qualifier = 0 }: Sense, block = Number.POSITIVE_INFINITY): number[] {
  const namesBlock = block < 2 ** 32;
  return padded(SENSE_LENGTH, [
    ...[FIXED_FORMAT | (namesBlock ? INFORMATION_VALID : 0), 0, key],
    ...bigEndian(4, namesBlock ? block : 0),
    ...[SENSE_LENGTH - HEADER_LENGTH, 0, 0, 0, 0, code, qualifier],
  ]);
}

export class CheckCondition {
  constructor(
    readonly sense: Sense,
    readonly block?: number,
  ) {}
}

/** Ends the running command with CHECK CONDITION. */
export function reject(sense: Sense, block?: number): never {
  throw new CheckCondition(sense, block);
}
