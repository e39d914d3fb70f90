// A machine with no host plugin: the guest reaches no host file, and the same code runs in a browser.
// Usage: node compose.js STATIC-PROGRAM [ARGS...]
import { readFileSync } from 'node:fs';
import { createMachine } from '@emu390/core';
import { cpuS390x } from '@emu390/cpu-s390x';
import { KERNEL, linux } from '@emu390/linux';
import ticketDevice from './plugins/ticket-device.js';

const [file, ...args] = process.argv.slice(2);
const machine = createMachine({ plugins: [cpuS390x(), linux(), ticketDevice()] });
try {
  const { status, stdout, stderr } = await machine.resolve(KERNEL).run({ program: readFileSync(file), args });
  console.log(JSON.stringify({ status, stdout, stderr }));
} finally {
  machine.dispose();
}
