import { orderedRows } from './row-order.js';

// The build replaces this function with its result, as making all rows takes longer than a short program runs.

/** For each row, from handler 1 on: its opcode, its family, and the facility that its handler needs or -1. */
export function rowCatalogue(): { opcodes: number[]; families: number[]; facilities: number[] } {
  const rows = orderedRows();
  return {
    opcodes: rows.map(({ row }) => row.opcode),
    families: rows.map(({ family }) => family),
    facilities: rows.map(({ row }) => row.enhancement?.facility ?? row.facility ?? -1),
  };
}
