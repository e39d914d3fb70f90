import { spawn } from 'node:child_process';
import { constants } from 'node:os';
import { join } from 'node:path';
import { SEARCH_PATH } from '../../scripts/lib/host-tools.js';
import { EMU390, REPOSITORY } from './paths.js';

export interface RunOptions {
  readonly input?: string | Uint8Array;
  readonly cwd?: string;
  /** Added to this process's environment. An undefined value removes a variable. */
  readonly env?: NodeJS.ProcessEnv;
  /** Milliseconds after which the program and its children are killed, and the run fails. */
  readonly timeout?: number;
}

export interface Outcome {
  /** The exit status, or 128 + the signal that killed the program, as a shell reports it. */
  readonly status: number;
  readonly stdout: string;
  readonly stderr: string;
  readonly stdoutBytes: Buffer;
}

const DEFAULT_TIMEOUT = 100_000;
const KILLED_BY_SIGNAL = 128;

/** Runs a host program to its end. It rejects only if the program cannot start or runs out of time. */
export function run(command: string, args: readonly string[] = [], options: RunOptions = {}): Promise<Outcome> {
  const { input, cwd, timeout = DEFAULT_TIMEOUT } = options;
  const env = { ...process.env, PATH: SEARCH_PATH, ...options.env };
  const child = spawn(command, args, { cwd, env, detached: true });
  const output: Buffer[] = [];
  const errors: Buffer[] = [];
  child.stdout.on('data', (chunk: Buffer) => output.push(chunk));
  child.stderr.on('data', (chunk: Buffer) => errors.push(chunk));
  // A program may exit without reading all of its input.
  child.stdin.on('error', () => {}).end(input);

  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      killGroup(child.pid);
      const printed = Buffer.concat([...output, ...errors]).toString();
      reject(new Error(`${[command, ...args].join(' ')} ran for over ${timeout} ms. It printed:\n${printed}`));
    }, timeout);
    child.on('error', (error) => {
      clearTimeout(timer);
      reject(error);
    });
    child.on('close', (code, signal) => {
      clearTimeout(timer);
      const stdoutBytes = Buffer.concat(output);
      const status = signal ? KILLED_BY_SIGNAL + constants.signals[signal] : Number(code);
      resolve({ status, stdout: stdoutBytes.toString(), stderr: Buffer.concat(errors).toString(), stdoutBytes });
    });
  });
}

function killGroup(leader: number | undefined): void {
  try {
    if (leader) process.kill(-leader, 'SIGKILL');
  } catch {
    // The group ended by itself just now.
  }
}

/** Like {@link run}, for a step that has to succeed. @returns What it printed. */
export async function runChecked(command: string, args: readonly string[] = [], options?: RunOptions): Promise<string> {
  const { status, stdout, stderr } = await run(command, args, options);
  if (status !== 0) throw new Error(`${[command, ...args].join(' ')} exited with ${status}:\n${stderr}${stdout}`);
  return stdout;
}

/** An environment for the command in which it starts no translator thread. */
export const ON_ONE_CORE: NodeJS.ProcessEnv = {
  NODE_OPTIONS: `-r ${JSON.stringify(join(REPOSITORY, 'test/support/one-core.cjs'))}`,
};

/** Runs the built `emu390` command. */
export function emu390(args: readonly string[], options?: RunOptions): Promise<Outcome> {
  return run(process.execPath, [EMU390, ...args], options);
}

/** Runs qemu-s390x, which is kept from leaving a core file when its guest crashes. */
export function qemu(args: readonly string[], options?: RunOptions): Promise<Outcome> {
  return run('sh', ['-c', 'ulimit -c 0; exec qemu-s390x "$@"', 'sh', ...args], options);
}
