import { InvalidArgumentError } from 'commander';
import type { DiskImage } from '../disk-images.js';

export const SECTOR_SIZES = [512, 1024, 2048, 4096] as const;

const SWITCHES: Readonly<Record<string, Partial<DiskImage> | undefined>> = {
  ro: { readOnly: true },
  snapshot: { snapshot: true },
  raw: { raw: true },
  ...Object.fromEntries(SECTOR_SIZES.map((sector) => [`sector=${sector}`, { sector }])),
};

/** `FILE[,ro][,snapshot][,sector=N][,raw]`. As in qemu, a comma in the file's name is doubled. */
export function parseDisk(text: string): DiskImage {
  const [, name, rest] = /^((?:[^,]|,,)*)(.*)$/s.exec(text) ?? [];
  if (!name) throw new InvalidArgumentError('It must begin with the name of an image file');
  const settings = rest
    .split(',')
    .slice(1)
    .map((word) => (Object.hasOwn(SWITCHES, word) ? SWITCHES[word] : refuse(word)));
  return Object.assign({ file: name.replaceAll(',,', ',') }, ...settings);
}

function refuse(word: string): never {
  const choices = Object.keys(SWITCHES).join(', ');
  throw new InvalidArgumentError(`"${word}" is none of ${choices}; write a comma in the file's name as ",,"`);
}
