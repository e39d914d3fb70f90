import { createMachine } from '@emu390/core';
import { cpuS390x } from '@emu390/cpu-s390x';
import { KERNEL, linux } from '@emu390/linux';
import { GuestFolder, RootBuilder } from '@emu390/rootfs';
import { expect, onTestFinished } from 'vitest';

/** Unpacks one archive, or several in turn, into a new machine's memory. */
export async function unpack(archives: Uint8Array | Uint8Array[], memory?: number) {
  const machine = createMachine({ plugins: [cpuS390x(), linux()], memory });
  onTestFinished(() => machine.dispose());
  const kernel = machine.resolve(KERNEL);
  const folder = new GuestFolder(kernel);
  const builder = new RootBuilder(folder);
  const warnings: string[] = [];
  for (const bytes of [archives].flat()) {
    const source = {
      size: bytes.length,
      read: (start: number, length: number) => bytes.subarray(start, start + length),
    };
    await builder.add(source, { warn: (message) => warnings.push(message) });
  }
  builder.finish();
  const textOf = (path: string) => Buffer.from(folder.open(path).read(0, folder.open(path).size)).toString();
  const statusOf = (path: string) => {
    const status = Buffer.alloc(144);
    expect(kernel.createHostProcess().callSync('lstat', path, status)).toBe(0);
    return { links: status.readUInt32BE(20), mode: status.readUInt32BE(24), modified: status.readUInt32BE(76) };
  };
  return { folder, textOf, statusOf, warnings };
}
