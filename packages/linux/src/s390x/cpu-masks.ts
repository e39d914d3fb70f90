/** The mask of the first `count` CPUs. */
export function cpuMask(count: number): bigint {
  return (1n << BigInt(count)) - 1n;
}

/** As /proc and /sys print a mask: hexadecimal, with a comma between words. */
export function formatCpuMask(mask: bigint): string {
  return mask.toString(16).replace(/\B(?=(.{8})+$)/g, ',');
}

/** As /proc and /sys list CPUs: `0-2,5`. */
export function formatCpuList(mask: bigint): string {
  const runs = [...[...mask.toString(2)].reverse().join('').matchAll(/1+/g)];
  return runs.map(({ index, 0: run }) => (run.length > 1 ? `${index}-${index + run.length - 1}` : index)).join(',');
}

export function cpuNumbers(count: number): number[] {
  return Array.from({ length: count }, (_, number) => number);
}
