/** The mask of the first `count` CPUs. */
export function cpuMask(count: number): bigint {
  return (1n << BigInt(count)) - 1n;
}

/** As /proc and /sys print a mask: hexadecimal, with a comma between words. */
export function formatCpuMask(mask: bigint): string {
  return mask.toString(16).replace(/\B(?=(.{8})+$)/g, ',');
}

/** As /proc and /sys list the first `count` CPUs. */
export function formatCpuRange(count: number): string {
  return count > 1 ? `0-${count - 1}` : '0';
}

export function cpuNumbers(count: number): number[] {
  return Array.from({ length: count }, (_, number) => number);
}
