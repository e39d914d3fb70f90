export interface Geometry {
  readonly cylinders: number;
  readonly heads: number;
  readonly sectors: number;
}

const BIOS_CYLINDERS = 1024;
const BIOS_SECTORS = 62;
const MAX_HEADS = 255;
const MAX_CYLINDERS = 0xffff;
/** One mebibyte to the cylinder. */
const ADAPTEC = { heads: 64, sectors: 32 };
const LARGE = { heads: MAX_HEADS, sectors: 63 };

/**
 * The geometry that Linux makes up for a SCSI disk of `total` sectors, as in `scsicam_bios_param`.
 * On a big-endian machine the partition table has no say in it.
 */
export function geometryOf(total: number): Geometry {
  const cylindersOf = ({ heads, sectors }: Omit<Geometry, 'cylinders'>): number =>
    Math.floor(total / (heads * sectors));
  if (total >= 2 ** 32) return { ...ADAPTEC, cylinders: cylindersOf(ADAPTEC) % (MAX_CYLINDERS + 1) };

  const heads = Math.ceil(total / (BIOS_CYLINDERS * BIOS_SECTORS));
  const fitted = { heads, sectors: Math.ceil(total / (BIOS_CYLINDERS * heads)) };
  const fallback = cylindersOf(ADAPTEC) >= MAX_CYLINDERS ? LARGE : ADAPTEC;
  const shape = heads <= MAX_HEADS ? fitted : fallback;
  return { ...shape, cylinders: Math.min(cylindersOf(shape), MAX_CYLINDERS) };
}
