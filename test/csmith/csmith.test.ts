import { expect, it } from 'vitest';
import { CROSS_GCC, describeWith, QEMU } from '../support/index.js';
import { CSMITH_HEADERS, compareCsmithProgram } from './compare.js';

describeWith([QEMU, CROSS_GCC, 'csmith', CSMITH_HEADERS], 'Csmith programs', () => {
  it.each([1, 2, 3, 4, 5])("seed %i gives qemu's checksum in every engine", async (seed) => {
    const { expected, differences } = await compareCsmithProgram(seed);
    expect(expected).toMatch(/^checksum = [0-9A-F]+\n$/);
    expect(differences).toEqual([]);
  });
});
