import { cFunction } from '@emu390/core/koffi';
import { Signal } from '@emu390/linux';

/** The C library's `struct sigaction` on x86-64, in doublewords. */
const Action = { handler: 0, restorer: 18, length: 19 } as const;

/**
 * The signals that this process was started ignoring, as under nohup. Ask before any signal has been listened to.
 * Node has given them their default action by now, but the C library's mark shows which actions have been set since exec.
 * Those that Node sets in any case, such as SIGINT and SIGPIPE, cannot be told.
 */
export function ignoredSignals(): number[] {
  const sigaction = process.arch === 'x64' && cFunction(import.meta.url, 'int sigaction(int, void *, void *)');
  if (!sigaction) return [];
  const action = new BigUint64Array(Action.length);
  const wasReset = (signal: number): boolean =>
    sigaction(signal, null, action) === 0 && !action[Action.handler] && action[Action.restorer] > 0;
  // A preloaded module that has waited for a child leaves the same mark on SIGCHLD.
  const reset = Object.values(Signal).filter((signal) => signal !== Signal.SIGCHLD && wasReset(signal));
  // Nobody ignores this one, so it shows a Node that resets them all.
  return reset.includes(Signal.SIGCONT) ? [] : reset;
}
