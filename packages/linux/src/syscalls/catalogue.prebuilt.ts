import { SYSCALL_FAMILIES } from './families.js';

/** For each family, the numbers of its calls and their names. The build replaces this function with its result. */
export function syscallCatalogue(): { numbers: number[]; names: string[] }[] {
  return SYSCALL_FAMILIES.map((family) => ({
    numbers: family().map(({ number }) => number),
    names: family().map(({ name }) => name),
  }));
}
