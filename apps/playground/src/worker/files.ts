import type { Kernel } from '@emu390/linux';
import { type ByteSource, GuestFolder, RootBuilder } from '@emu390/rootfs';
import { failureOf } from '../protocol.js';

/** Only workers have it, and the project's types are those of a page. */
declare const FileReaderSync: new () => { readAsArrayBuffer(blob: Blob): ArrayBuffer };

export const HOME = '/root';
const COPIED_AT_ONCE = 2 ** 22;

export function readBlob(blob: Blob, position: number, length: number): Uint8Array {
  return new Uint8Array(new FileReaderSync().readAsArrayBuffer(blob.slice(position, position + length)));
}

/**
 * With no archives, the root has only the usual directories and /etc/passwd.
 * @returns What is odd about each archive, if anything.
 */
export async function unpackRoot(
  kernel: Kernel,
  archives: readonly File[],
  progress: (label: string, fraction: number) => void,
): Promise<(string | undefined)[]> {
  const folder = new GuestFolder(kernel);
  const warnings: (string | undefined)[] = [];
  const builder = new RootBuilder(folder);
  for (const [index, file] of archives.entries()) {
    const label = `Unpacking ${file.name}${archives.length > 1 ? ` (${index + 1} of ${archives.length})` : ''}`;
    const source: ByteSource = {
      size: file.size,
      read(position: number, length: number): Uint8Array {
        progress(label, position / file.size);
        return readBlob(file, position, length);
      },
    };
    const warn = (message: string): void => {
      warnings[index] = `${file.name}: ${message}`;
    };
    await builder.add(source, { warn }).catch((error) => {
      throw Object.assign(new Error(`cannot unpack ${file.name}: ${failureOf(error).message}`), { archive: index });
    });
  }
  builder.finish();
  folder.dispose();
  return warnings;
}

export function copyToHome(kernel: Kernel, file: File): void {
  const home = new GuestFolder(kernel, HOME);
  try {
    if (home.kindOf(file.name) === 'directory') throw new Error('a directory has that name');
    if (home.kindOf(file.name)) home.remove(file.name);
    const copy = home.createFile(file.name);
    for (let done = 0; done < file.size; done += COPIED_AT_ONCE) copy.write(readBlob(file, done, COPIED_AT_ONCE));
    copy.close(0o755);
  } catch (error) {
    if (home.kindOf(file.name) === 'file') home.remove(file.name);
    throw new Error(`cannot copy ${file.name} to ${HOME}: ${failureOf(error).message}`);
  } finally {
    home.dispose();
  }
}

export function removeFromHome(kernel: Kernel, name: string): void {
  const home = new GuestFolder(kernel, HOME);
  try {
    if (home.kindOf(name) === 'file') home.remove(name);
  } finally {
    home.dispose();
  }
}
