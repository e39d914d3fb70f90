import { cFunction } from '@emu390/core/koffi';
import { Signal } from '@emu390/linux';

const KILLED_BY_SIGNAL = 128;
const [PR_SET_DUMPABLE, SIG_DFL] = [4, 0];
/** Node can give these their default action, and that writes no core file. */
const PORTABLE_SIGNALS = [
  'SIGHUP',
  'SIGINT',
  'SIGKILL',
  'SIGPIPE',
  'SIGALRM',
  'SIGTERM',
  'SIGUSR1',
  'SIGUSR2',
] as const;

/**
 * Makes this process end by a signal when it exits, since shells and test runners tell that from an exit status.
 * @returns The status to exit with, for a host on which that cannot be done.
 */
export function endBySignal(signal: number): number {
  // The other listeners, which restore the terminal for one, come first.
  process.once('exit', () => raise(signal));
  return KILLED_BY_SIGNAL + signal;
}

function raise(signal: number): void {
  const prctl = cFunction(import.meta.url, 'int prctl(int, long, long, long, long)');
  const name = PORTABLE_SIGNALS.find((name) => Signal[name] === signal);
  if (prctl) {
    // A core file would show the emulator, and not the guest.
    prctl(PR_SET_DUMPABLE, 0, 0, 0, 0);
    cFunction(import.meta.url, 'long signal(int, long)')?.(signal, SIG_DFL);
    process.kill(process.pid, signal);
  } else if (name && process.platform !== 'win32') {
    if (name !== 'SIGKILL') process.on(name, () => {}).removeAllListeners(name);
    process.kill(process.pid, name);
  }
}
