export const Resource = {
  RLIMIT_CPU: 0,
  RLIMIT_FSIZE: 1,
  RLIMIT_DATA: 2,
  RLIMIT_STACK: 3,
  RLIMIT_CORE: 4,
  RLIMIT_RSS: 5,
  RLIMIT_NPROC: 6,
  RLIMIT_NOFILE: 7,
  RLIMIT_MEMLOCK: 8,
  RLIMIT_AS: 9,
  RLIMIT_LOCKS: 10,
  RLIMIT_SIGPENDING: 11,
  RLIMIT_MSGQUEUE: 12,
  RLIMIT_NICE: 13,
  RLIMIT_RTPRIO: 14,
  RLIMIT_RTTIME: 15,
} as const;

/** No limit is `Infinity`. */
export interface Limit {
  readonly soft: number;
  readonly hard: number;
}

export const UNLIMITED = Number.POSITIVE_INFINITY;
/** The most descriptors that a process can have, whatever its privileges. */
export const MAX_DESCRIPTORS = 65536;
/** The most signals with a payload that a process can have waiting, whatever its privileges. */
export const MAX_QUEUED_SIGNALS = 16384;

const MIB = 2 ** 20;
const fixed = (value: number): Limit => ({ soft: value, hard: value });

const DEFAULT_LIMITS: Readonly<Record<number, Limit>> = {
  [Resource.RLIMIT_STACK]: { soft: 8 * MIB, hard: UNLIMITED },
  [Resource.RLIMIT_CORE]: { soft: 0, hard: UNLIMITED },
  [Resource.RLIMIT_NOFILE]: { soft: 1024, hard: MAX_DESCRIPTORS },
  [Resource.RLIMIT_MEMLOCK]: fixed(8 * MIB),
  [Resource.RLIMIT_SIGPENDING]: fixed(MAX_QUEUED_SIGNALS),
  [Resource.RLIMIT_MSGQUEUE]: fixed(819200),
  [Resource.RLIMIT_NICE]: fixed(0),
  [Resource.RLIMIT_RTPRIO]: fixed(0),
};

/** A limit as a guest sets it, which may be too large for a number. */
export interface ExactLimit {
  readonly soft: bigint;
  readonly hard: bigint;
}

const RLIM_INFINITY = 2n ** 64n - 1n;
const toExact = (value: number): bigint => (value === UNLIMITED ? RLIM_INFINITY : BigInt(value));
const fromExact = (value: bigint): number => (value === RLIM_INFINITY ? UNLIMITED : Number(value));

/** A process's resource limits, indexed by {@link Resource}. */
export class Limits {
  constructor(
    private limits: readonly (Limit & { readonly exact?: ExactLimit })[] = Object.values(Resource).map(
      (id) => DEFAULT_LIMITS[id] ?? fixed(UNLIMITED),
    ),
  ) {}

  /** The limit in force. */
  soft(resource: number): number {
    return this.limits[resource].soft;
  }

  hard(resource: number): number {
    return this.limits[resource].hard;
  }

  exact(resource: number): ExactLimit | undefined {
    const limit = this.limits[resource];
    return limit && (limit.exact ?? { soft: toExact(limit.soft), hard: toExact(limit.hard) });
  }

  set(resource: number, exact: ExactLimit): void {
    this.limits = this.limits.with(resource, { soft: fromExact(exact.soft), hard: fromExact(exact.hard), exact });
  }

  setSoft(resource: number, soft: number): void {
    this.set(resource, { soft: toExact(soft), hard: toExact(Math.max(soft, this.hard(resource))) });
  }

  copy(): Limits {
    return new Limits(this.limits);
  }
}
