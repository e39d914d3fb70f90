export interface DeviceNumber {
  readonly major: number;
  readonly minor: number;
}

/** Minors of one drive under its own major: the disk and partitions 1 to 15. */
export const MINORS_PER_DRIVE = 16;
/** The major of partitions above 15. */
export const EXTENDED_MAJOR = 259;
export const SD_MAJORS: readonly number[] = [8, 65, 66, 67, 68, 69, 70, 71, 128, 129, 130, 131, 132, 133, 134, 135];

const DRIVES_PER_MAJOR = 16;
const MINORS_PER_ROUND = DRIVES_PER_MAJOR * MINORS_PER_DRIVE;
const LETTERS = 'abcdefghijklmnopqrstuvwxyz';

/** sda to sdz, then sdaa, counted like the columns of a spreadsheet. */
export function driveName(index: number): string {
  let letters = '';
  for (let rest = index; rest >= 0; rest = Math.floor(rest / LETTERS.length) - 1) {
    letters = LETTERS[rest % LETTERS.length] + letters;
  }
  return `sd${letters}`;
}

/** Drives fill the majors in turn, and then go round again with higher minors. */
export function driveNumber(index: number): DeviceNumber {
  const group = Math.floor(index / DRIVES_PER_MAJOR);
  const round = Math.floor(group / SD_MAJORS.length);
  return {
    major: SD_MAJORS[group % SD_MAJORS.length],
    minor: round * MINORS_PER_ROUND + (index % DRIVES_PER_MAJOR) * MINORS_PER_DRIVE,
  };
}

/** Hands out the lowest number that is not in use. */
export class NumberPool {
  private readonly taken = new Set<number>();

  take(): number {
    let number = 0;
    while (this.taken.has(number)) number++;
    this.taken.add(number);
    return number;
  }

  release(number: number): void {
    this.taken.delete(number);
  }
}
