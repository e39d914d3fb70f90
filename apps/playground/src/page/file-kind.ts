export type FileKind = 'program' | 'root' | 'disk';

const SECTOR = 512;
const PROGRAM_STARTS = ['\x7fELF', '#!'];
const ARCHIVE_STARTS = ['!<arch>', '\x1f\x8b', '\xfd7zXZ', '\x28\xb5\x2f\xfd', 'BZh'];
const DISK_NAME = /\.(img|raw|iso|qcow2?|qed|vmdk|vhdx?|vdi)(\.\w+)?$/i;
const ARCHIVE_NAME = /\.(tar|t[gx]z|deb|zip)$/i;

/** What a dropped file is meant as. A wrong or damaged one goes where it gets the most useful refusal. */
export async function kindOf(file: File): Promise<FileKind> {
  const bytes = await file
    .slice(0, SECTOR)
    .arrayBuffer()
    .catch(() => {
      throw new Error(`cannot read ${file.name}; if it is a directory, pack it with tar`);
    });
  const head = String.fromCharCode(...new Uint8Array(bytes));
  if (PROGRAM_STARTS.some((start) => head.startsWith(start))) return 'program';
  if (head.startsWith('ustar', 257) || ARCHIVE_NAME.test(file.name)) return 'root';
  if (DISK_NAME.test(file.name)) return 'disk';
  if (ARCHIVE_STARTS.some((start) => head.startsWith(start))) return 'root';
  return file.size > 0 && file.size % SECTOR === 0 ? 'disk' : 'program';
}
