import type { BlockStore } from './block-store.js';

/** A kind of file that people mistake for a raw disk image. */
interface Container {
  readonly description: string;
  readonly cure: string;
  /** One character for each byte. */
  readonly signature: string;
  readonly offset?: number;
}

/** How much of a file's start is enough to recognise it. */
const SIGNATURE_SPAN = 512;

const virtualDisk = (format: string, signature: string, offset?: number): Container => ({
  description: `a ${format} file`,
  cure: 'convert it with "qemu-img convert -O raw"',
  signature,
  offset,
});

const compressed = (tool: string, signature: string): Container => ({
  description: `compressed with ${tool}`,
  cure: `unpack it with "${tool} -d"`,
  signature,
});

const CONTAINERS: readonly Container[] = [
  virtualDisk('qcow2', 'QFI\xfb'),
  virtualDisk('QED', 'QED\0'),
  virtualDisk('VMDK', 'KDMV'),
  virtualDisk('VMDK', '# Disk DescriptorFile'),
  virtualDisk('VHD', 'conectix'),
  virtualDisk('VHDX', 'vhdxfile'),
  virtualDisk('VDI', '\x7f\x10\xda\xbe', 64),
  compressed('gzip', '\x1f\x8b\x08'),
  compressed('xz', '\xfd7zXZ\0'),
  compressed('zstd', '\x28\xb5\x2f\xfd'),
  compressed('lz4', '\x04\x22\x4d\x18'),
  // The magic of the first block, which follows "BZh" and the level.
  { ...compressed('bzip2', '1AY&SY'), offset: 4 },
  { description: 'a zip archive', cure: 'unpack it with "unzip"', signature: 'PK\x03\x04' },
  { description: 'a 7z archive', cure: 'unpack it with "7z x"', signature: '7z\xbc\xaf\x27\x1c' },
];

/** Why a store that begins like a qcow2 or compressed file is no raw disk image, and the cure. */
export function whyNotRawImage(store: BlockStore): string | undefined {
  const head = new Uint8Array(Math.min(SIGNATURE_SPAN, store.size));
  store.read(head, 0);
  const text = String.fromCharCode(...head);
  const format = CONTAINERS.find(({ signature, offset }) => text.startsWith(signature, offset));
  const override = 'attach it as "raw" if these bytes are the disk\'s own';
  return (
    format && `${store.name ?? 'the store'} is ${format.description}, not a raw image: ${format.cure}, or ${override}`
  );
}
