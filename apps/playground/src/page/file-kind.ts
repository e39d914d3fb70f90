export type FileKind = 'program' | 'root' | 'disk';

const SECTOR = 512;
const PROGRAM_STARTS = ['\x7fELF', '#!'];
const ARCHIVE_STARTS = ['!<arch>', '\x1f\x8b', '\xfd7zXZ', '\x28\xb5\x2f\xfd', 'BZh'];
const SKIPPABLE_ZSTD_FRAME = /^[P-_]\*M/;
/** What begins a disk that has no partition table, or an image in a format that the refusal will name. */
const DISK_STARTS = ['XFSB', 'LUKS', 'hsqs', 'QFI\xfb', 'QED\0', 'KDMV', 'vhdxfile', 'conectix', '<<< '];
const BOOT_SIGNATURE = '\x55\xaa';
const DISK_NAME = /\.(img|raw|iso|qcow2?|qed|vmdk|vhdx?|vdi)(\.\w+)?$/i;
const ARCHIVE_NAME = /\.(tar|t[gx]z|tbz2?|deb|zip)$/i;

/** What a dropped file is meant as. A wrong or damaged one goes where it gets the most useful refusal. */
export async function kindOf(file: File): Promise<FileKind> {
  const head = String.fromCharCode(...new Uint8Array(await file.slice(0, SECTOR).arrayBuffer()));
  const startsWithAny = (starts: readonly string[]): boolean => starts.some((start) => head.startsWith(start));
  if (startsWithAny(PROGRAM_STARTS)) return 'program';
  if (head.startsWith('ustar', 257) || ARCHIVE_NAME.test(file.name)) return 'root';
  if (DISK_NAME.test(file.name)) return 'disk';
  if (startsWithAny(ARCHIVE_STARTS) || SKIPPABLE_ZSTD_FRAME.test(head)) return 'root';
  // A whole number of sectors proves nothing: Windows programs and databases have that too.
  const beginsLikeDisk = head.endsWith(BOOT_SIGNATURE) || head === '\0'.repeat(SECTOR) || startsWithAny(DISK_STARTS);
  return beginsLikeDisk && file.size % SECTOR === 0 ? 'disk' : 'program';
}
