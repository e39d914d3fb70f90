import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { CROSS_GCC, describeWith, REPOSITORY, run, scratchFolder } from '../../../test/support/index.js';
import { checksumOf, compiled } from './programs.js';

const LIBRARY = `
  import { readFileSync } from 'node:fs';
  import { createMachine } from '@emu390/core';
  import { cpuS390x, S390X_CPU } from '@emu390/cpu-s390x';
  import { engineX64 } from '@emu390/engine-x64';
  import { KERNEL, linux } from '@emu390/linux';

  export function start() {
    const machine = createMachine({ plugins: [cpuS390x(), linux(), engineX64({ cache: false })] });
    const { name, reason } = machine.resolve(S390X_CPU).engine;
    if (name !== 'native') throw new Error(reason);
    const program = readFileSync(process.env.PROGRAM);
    return { machine, checksum: async (seed) => (await machine.resolve(KERNEL).run({ program, args: [String(seed)] })).stdout };
  }

  export async function sideBySide(seeds) {
    const all = seeds.map(start);
    const printed = await Promise.all(all.map(({ checksum }, index) => checksum(seeds[index])));
    for (const { machine } of all) machine.dispose();
    return printed.join('');
  }`;
const WORKER = `
  import { parentPort, workerData } from 'node:worker_threads';
  import { sideBySide } from './library.mjs';
  parentPort.postMessage(await sideBySide(workerData));`;
/** (module (memory 1) (func (export "load") (param i32) (result i32) local.get 0 i32.load)) */
const LOADING_MODULE = '0061736d0100000001060160017f017f030201000503010001070801046c6f616400000a0901070020002802000b';

/** Runs a module that has the built packages, in a process of its own. */
async function runScript(text) {
  const imports = `
    import { once } from 'node:events';
    import { readdirSync, readFileSync } from 'node:fs';
    import { Worker } from 'node:worker_threads';
    import { sideBySide, start } from './library.mjs';
    const inWorker = async (workerData) => (await once(new Worker('./worker.mjs', { workerData }), 'message'))[0];
    const print = (text) => process.stdout.write(String(text));`;
  const cwd = scratchFolder({ 'library.mjs': LIBRARY, 'worker.mjs': WORKER, 'main.mjs': imports + text });
  symlinkSync(join(REPOSITORY, 'packages/cli/node_modules'), join(cwd, 'node_modules'));
  const env = { PROGRAM: await compiled('checksum') };
  return run('sh', ['-c', 'ulimit -c 0; exec "$0" main.mjs', process.execPath], { cwd, env });
}

const checksums = (count) => Array.from({ length: count }, (_, seed) => checksumOf(seed)).join('');

describeWith([CROSS_GCC], 'a process with native engines in it', () => {
  it('keeps apart more machines than it has windows', async () => {
    const outcome = await runScript('print(await sideBySide([...Array(16).keys()]));');
    expect(outcome).toMatchObject({ status: 0, stderr: '', stdout: checksums(16) });
  });

  it('keeps apart the machines of its workers', async () => {
    const outcome = await runScript(`
      const all = [inWorker([0, 1, 2, 3]), inWorker([4, 5]), inWorker([6]), sideBySide([7, 8])];
      print((await Promise.all(all)).join(''));`);
    expect(outcome).toMatchObject({ status: 0, stderr: '', stdout: checksums(9) });
  });

  it('goes on with one machine when another, or the worker that came first, is gone', async () => {
    const outcome = await runScript(`
      const worker = new Worker('./worker.mjs', { workerData: [0] });
      worker.on('message', print);
      await once(worker, 'exit');
      const [one, other] = [start(), start()];
      print(await one.checksum(1) + await other.checksum(2));
      one.machine.dispose();
      print(await other.checksum(3));`);
    expect(outcome).toMatchObject({ status: 0, stderr: '', stdout: checksums(4) });
  });

  it('can make and dispose of machines without end', async () => {
    const outcome = await runScript(`
      await sideBySide([0]);
      const before = readdirSync('/proc/self/fd').length;
      for (let count = 0; count < 100; count++) start().machine.dispose();
      print(await sideBySide([0]) + (readdirSync('/proc/self/fd').length - before));`);
    expect(outcome).toMatchObject({ status: 0, stderr: '', stdout: `${checksums(1)}0` });
  });

  it("still gets WebAssembly's traps as errors", async () => {
    const outcome = await runScript(`
      const { checksum } = start();
      const { load } = (await WebAssembly.instantiate(Buffer.from('${LOADING_MODULE}', 'hex'))).instance.exports;
      for (const seed of [0, 1]) {
        try { load(70000); } catch (error) { print(error.name + ' '); }
        print(await checksum(seed));
      }`);
    const stdout = `RuntimeError ${checksumOf(0)}RuntimeError ${checksumOf(1)}`;
    expect(outcome).toMatchObject({ status: 0, stderr: '', stdout });
  });

  it.each([
    ['SIGSEGV', 139],
    ['SIGBUS', 135],
  ])('still dies of a %s that it is sent', async (signal, status) => {
    const outcome = await runScript(`
      print(await start().checksum(0));
      process.kill(process.pid, '${signal}');
      setTimeout(() => print('alive'), 5000);`);
    expect(outcome).toMatchObject({ status, stdout: checksums(1) });
  });
});
