import { readFileSync } from 'node:fs';
import type { RunOptions } from '@emu390/linux';

const RLIMIT_NOFILE = 7;
const SOFT_AND_HARD = / (\d+|unlimited) +(\d+|unlimited) /g;

type Limits = NonNullable<RunOptions['limits']>;

/** The resource limits that this process was started with. Only Linux tells them. */
export function inheritedLimits(): Limits {
  const limits = limitsOf('self');
  // Node raises its soft limit on descriptors to the hard one. The parent's is the likeliest to have come with that.
  const parents = limitsOf(process.ppid)[RLIMIT_NOFILE];
  if (parents && parents.hard === limits[RLIMIT_NOFILE]?.hard) limits[RLIMIT_NOFILE] = parents;
  return limits;
}

function limitsOf(pid: number | 'self'): Limits[number][] {
  const numberOf = (text: string): number => (text === 'unlimited' ? Number.POSITIVE_INFINITY : Number(text));
  try {
    const rows = [...readFileSync(`/proc/${pid}/limits`, 'utf8').matchAll(SOFT_AND_HARD)];
    return rows.map((row) => ({ soft: numberOf(row[1]), hard: numberOf(row[2]) }));
  } catch {
    return [];
  }
}
