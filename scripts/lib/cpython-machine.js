import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { EMU390 } from './project.js';

/** Forks `python -m test` for each module named on stdin, and answers with its wait status. */
const SERVER = `
import os, runpy, sys, test.libregrtest
while module := os.read(0, 100).decode():
    if os.fork() == 0:
        log = os.open(f'/logs/{module}.log', os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o644)
        for descriptor, file in enumerate([os.open(os.devnull, os.O_RDONLY), log, log]):
            os.dup2(file, descriptor)
        sys.argv[1:] = ['--verbose3', module]
        runpy.run_module('test', run_name='__main__', alter_sys=True)
    os.write(1, b'%d\\n' % os.wait()[1])
`;

/** One emu390 that runs test modules in turn. A new one for each would spend most of its time warming up. */
export class CPythonMachine {
  /** @type {{ child: import('node:child_process').ChildProcess, answers: AsyncIterator<string> } | undefined} */
  #running;
  #args;

  /**
   * @param {string[]} command The arguments of emu390, which end in a Python.
   * @param {string} logs The folder that gets MODULE.log.
   */
  constructor(command, logs) {
    this.#args = [EMU390, '--mount', `${logs}:/logs`, ...command, '-c', SERVER];
  }

  /**
   * @param {string} module
   * @param {AbortSignal} timeout
   * @returns {Promise<boolean>} Whether it ended with status 0.
   */
  async run(module, timeout) {
    this.#running ??= this.#start();
    const { child, answers } = this.#running;
    const stop = () => this.stop();
    timeout.addEventListener('abort', stop);
    child.stdin?.write(module);
    const succeeded = (await answers.next()).value === '0';
    timeout.removeEventListener('abort', stop);
    // What a failure leaves behind must not count against the next module.
    if (!succeeded) this.stop();
    return succeeded;
  }

  /** @returns {void} */
  stop() {
    this.#running?.child.kill('SIGKILL');
    this.#running = undefined;
  }

  #start() {
    const child = spawn(process.execPath, this.#args, { stdio: ['pipe', 'pipe', 'inherit'] });
    return { child, answers: createInterface({ input: child.stdout })[Symbol.asyncIterator]() };
  }
}
