import type { Claims, Disposable } from '@emu390/core';
import type { S390xCpu } from '@emu390/cpu-s390x';

/** A bit of AT_HWCAP and its word in /proc/cpuinfo. */
export interface CpuFeature {
  readonly name: string;
  /** Its value in AT_HWCAP, a power of two. */
  readonly hwcap: number;
  /** It is announced only if the CPU has all these STFLE bits. */
  readonly facilities: readonly number[];
}

const VECTOR_FACILITY = 129;

const STANDARD_FEATURES: readonly CpuFeature[] = [
  { name: 'esan3', hwcap: 0x1, facilities: [] },
  { name: 'zarch', hwcap: 0x2, facilities: [] },
  { name: 'stfle', hwcap: 0x4, facilities: [7] },
  { name: 'msa', hwcap: 0x8, facilities: [17] },
  { name: 'ldisp', hwcap: 0x10, facilities: [19] },
  { name: 'eimm', hwcap: 0x20, facilities: [21] },
  { name: 'dfp', hwcap: 0x40, facilities: [42, 44] },
  { name: 'edat', hwcap: 0x80, facilities: [8] },
  { name: 'etf3eh', hwcap: 0x100, facilities: [22, 30] },
  { name: 'highgprs', hwcap: 0x200, facilities: [] },
  { name: 'vx', hwcap: 0x800, facilities: [VECTOR_FACILITY] },
  { name: 'vxe', hwcap: 0x2000, facilities: [VECTOR_FACILITY, 135] },
  { name: 'vxe2', hwcap: 0x8000, facilities: [VECTOR_FACILITY, 148] },
];

/** What the kernel tells programs about the CPU. */
export class CpuFeatures {
  private readonly known = new Set<CpuFeature>();
  private vectors: boolean | undefined;

  /** @internal */
  constructor(
    private readonly cpu: S390xCpu,
    private readonly claims: Claims,
  ) {
    for (const feature of STANDARD_FEATURES) this.add(feature);
  }

  /** @throws CompositionError if another feature has this bit. */
  add(feature: CpuFeature): Disposable {
    const claim = this.claims.claim('HWCAP bit', `0x${feature.hwcap.toString(16)}`, feature.name);
    this.known.add(feature);
    return {
      dispose: (): void => {
        claim.dispose();
        this.known.delete(feature);
      },
    };
  }

  /** The features that this CPU has, in the order of their bits. */
  list(): CpuFeature[] {
    const bits = this.cpu.facilityBits();
    return [...this.known]
      .filter(({ facilities }) => facilities.every((bit) => bits.includes(bit)))
      .sort((one, other) => one.hwcap - other.hwcap);
  }

  get hwcap(): number {
    return this.list().reduce((sum, { hwcap }) => sum + hwcap, 0);
  }

  /** @internal */
  get hasVectors(): boolean {
    this.vectors ??= this.cpu.facilityBits().includes(VECTOR_FACILITY);
    return this.vectors;
  }
}
