import type { Machine } from '@emu390/core';
import { CPU_MODELS, INSTRUCTION_SET } from '@emu390/cpu-s390x';

/** What `--cpu help` prints: each model, with the facilities that it adds to the one before. */
export function listCpus(machine: Machine): string {
  const facilities = machine.resolve(INSTRUCTION_SET).listFacilities();
  const rows = CPU_MODELS.map(({ name, architectureLevel }, index) => {
    const before = CPU_MODELS[index - 1]?.architectureLevel ?? 0;
    const added = facilities.filter(({ since }) => since > before && since <= architectureLevel);
    return `${name.padEnd(7)}${added.map(({ name }) => name).join(' ')}\n`;
  });
  return `Model  Facilities that it adds\n${rows.join('')}\nmax and qemu mean z15. To drop a facility: --cpu z14,vx=off\n`;
}
