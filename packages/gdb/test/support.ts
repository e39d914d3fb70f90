import { type ChildProcess, spawn } from 'node:child_process';
import { constants } from 'node:os';
import { onTestFinished } from 'vitest';
import { crossCompile, EMU390 } from '../../../test/support/index.js';

export const GDB = 'gdb-multiarch';

export function compileSubject(flags: readonly string[] = []): Promise<string> {
  return crossCompile(new URL('./programs/subject.c', import.meta.url), ['-O0', '-g', '-w', ...flags]);
}

/** A host program that is killed when the test ends. Its two outputs are read as one. */
function start(command: string, args: readonly string[]) {
  const child: ChildProcess = spawn(command, args, { env: { ...process.env, DEBUGINFOD_URLS: '' } });
  onTestFinished(() => void child.kill('SIGKILL'));
  let output = '';
  const listeners = new Set<() => void>();
  for (const stream of [child.stdout, child.stderr]) {
    stream?.on('data', (chunk) => {
      output += chunk;
      for (const listener of listeners) listener();
    });
  }
  const finished = new Promise<{ status: number; output: string }>((resolve) => {
    child.on('close', (code, signal) =>
      resolve({ status: signal ? 128 + constants.signals[signal] : Number(code), output }),
    );
  });
  const printed = (pattern: RegExp) =>
    new Promise<RegExpExecArray>((resolve, reject) => {
      const check = () => {
        const match = pattern.exec(output);
        if (match) resolve(match);
      };
      listeners.add(check);
      check();
      finished.then(() => reject(new Error(`${command} ended without printing ${pattern}:\n${output}`)));
    });
  return { child, finished, printed };
}

/** Starts the command with `-g 0`, and waits until it listens. */
export async function startEmulator(args: readonly string[]) {
  const emulator = start(process.execPath, [EMU390, '-g', '0', ...args]);
  const [, port] = await emulator.printed(/127\.0\.0\.1:(\d+)\n/);
  return { ...emulator, port: Number(port) };
}

export function startGdb(port: number, commands: readonly string[]) {
  const script = [`target remote 127.0.0.1:${port}`, ...commands].flatMap((command) => ['-ex', command]);
  return start(GDB, ['-nx', '-batch', ...script]);
}

/** Runs a whole session. @returns What GDB printed, and how the emulator ended. */
export async function debug(args: readonly string[], commands: readonly string[]) {
  const emulator = await startEmulator(args);
  const { output: transcript } = await startGdb(emulator.port, commands).finished;
  return { transcript, ...(await emulator.finished) };
}

/** A pattern for these pieces of text, in this order. */
export function inOrder(...pieces: readonly (string | RegExp)[]): RegExp {
  const sourceOf = (piece: string | RegExp) =>
    typeof piece === 'string' ? piece.replace(/\W/g, '\\$&') : piece.source;
  return new RegExp(pieces.map(sourceOf).join('[^]*'));
}
