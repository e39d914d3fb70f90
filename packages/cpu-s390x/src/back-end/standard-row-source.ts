import { standardRows } from '../catalogue/standard-rows.js';
import { opcodeOf } from '../definition/encoding.js';
import type { RowSource } from '../execution/back-end.js';

/** For a thread that has no machine: the CPU's own rows, as far as a CPU with these facilities has them in full. */
export function standardRowSource(facilityBits: readonly number[]): RowSource {
  const standardIndexOf = (bits: number): number => {
    const handler = standardRows().handlerOf(opcodeOf(bits));
    return handler && (handler.facility === undefined || facilityBits.includes(handler.facility))
      ? handler.index - 1
      : -1;
  };
  return {
    standardIndexOf,
    decode: (bits) => (standardIndexOf(bits) < 0 ? undefined : standardRows().get(opcodeOf(bits))),
    blame: (_row, error) => error,
  };
}
