import { SYSCALL_FAMILIES } from './families.js';

export type CatalogueEntry = readonly [name: string, number: number, partial?: string];

/** The calls of each family. The build replaces this function with its result. */
export function syscallCatalogue(): CatalogueEntry[][] {
  return SYSCALL_FAMILIES.map((family) =>
    family().map(({ name, number, partial }) => (partial === undefined ? [name, number] : [name, number, partial])),
  );
}
