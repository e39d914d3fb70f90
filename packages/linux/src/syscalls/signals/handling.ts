import { Errno, fail } from '@emu390/core';
import { field, lossless, struct } from '../../abi/struct.js';
import { fromTimespec, Timespec } from '../../abi/time.js';
import { type Blocking, waitUntil } from '../../process/blocking.js';
import type { Task } from '../../process/task.js';
import { leaveSignalHandler } from '../../s390x/signal-frame.js';
import { describeAlternateStack, SignalStack, setAlternateStack } from '../../signals/alternate-stack.js';
import { discardSignals } from '../../signals/send.js';
import { encodeSiginfo } from '../../signals/siginfo.js';
import { hasSignal, isSignal, type SignalSet, signalSet, UNBLOCKABLE } from '../../signals/signal.js';
import { ActionFlag, DEFAULT_ACTION, type SignalAction } from '../../signals/signal-actions.js';
import { arg, defineSyscall, type LinuxSyscall, result } from '../framework/index.js';
import { inSetArgument, outSetArgument, setSizeArgument, signalArgument } from './arguments.js';

const Action = struct({
  handler: lossless,
  flagsHigh: field.bytes(4),
  flags: field.u32,
  restorer: lossless,
  mask: field.exact64,
});
const OldAction = struct({
  handler: lossless,
  mask: field.exact64,
  flagsHigh: field.bytes(4),
  flags: field.u32,
  restorer: lossless,
});
const KNOWN_FLAGS = Object.values(ActionFlag).reduce((flags: number, flag) => flags | flag, 0);
const How = { SIG_BLOCK: 0, SIG_UNBLOCK: 1, SIG_SETMASK: 2 } as const;
const RESULT_REGISTER = 2;

/** @returns The action that was there before. */
function exchangeAction({ process }: Task, signal: number, wanted: SignalAction | undefined): SignalAction {
  if (!isSignal(signal) || (wanted && hasSignal(UNBLOCKABLE, signal))) fail(Errno.EINVAL);
  const old = process.signalActions.get(signal);
  if (!wanted) return old;
  const { handler, restorer, flags, mask } = wanted;
  process.signalActions.set(signal, {
    handler,
    restorer,
    flags: (flags & KNOWN_FLAGS) >>> 0,
    mask: mask & ~UNBLOCKABLE,
  });
  if (process.signalActions.effectOf(signal) === 'ignore') discardSignals(process, signalSet(signal));
  return old;
}

/** The older forms of these calls are the same but for the size of the set, which they leave out. */
const sized = { size: setSizeArgument };
type Size = typeof sized | Record<never, never>;

const sigaction = (name: 'rt_sigaction' | 'sigaction', layout: typeof Action, size: Size): LinuxSyscall =>
  defineSyscall({
    name,
    args: { signal: signalArgument, wanted: arg.optionalStruct(layout), old: arg.outPointer(layout), ...size },
    run({ signal, wanted, old }, task) {
      const previous = exchangeAction(task, signal, wanted);
      if (old) layout.write(task.memory, old, previous);
    },
  });

const signal = defineSyscall({
  name: 'signal',
  args: { signal: signalArgument, handler: arg.exact },
  returns: result.address,
  run: ({ signal, handler }, task) =>
    exchangeAction(task, signal, {
      ...DEFAULT_ACTION,
      handler: handler > Number.MAX_SAFE_INTEGER ? handler : Number(handler),
      flags: ActionFlag.SA_RESETHAND | ActionFlag.SA_NODEFER,
    }).handler,
});

function changedMask(how: number, mask: SignalSet, set: SignalSet): SignalSet {
  if (how === How.SIG_BLOCK) return mask | set;
  if (how === How.SIG_UNBLOCK) return mask & ~set;
  return how === How.SIG_SETMASK ? set : fail(Errno.EINVAL);
}

const sigprocmask = (name: 'rt_sigprocmask' | 'sigprocmask', size: Size): LinuxSyscall =>
  defineSyscall({
    name,
    args: { how: arg.choice(How), set: inSetArgument, old: outSetArgument, ...size },
    run({ how, set, old }, { signals, memory }) {
      const { mask } = signals;
      if (set) signals.mask = changedMask(how, mask, memory.readU64(set));
      if (old) memory.writeU64(old, mask);
    },
  });

const sigpending = (name: 'rt_sigpending' | 'sigpending', size: Size): LinuxSyscall =>
  defineSyscall({
    name,
    args: { set: outSetArgument, ...size },
    run: ({ set }, { signals, memory }) => memory.writeU64(set, signals.pendingSet & signals.mask),
  });

function* waitForHandler({ signals }: Task, mask: SignalSet): Blocking<void> {
  signals.setTemporaryMask(mask);
  yield* waitUntil({ interrupted: Errno.EINTR }, () => undefined);
}

const pause = defineSyscall({ name: 'pause', args: {}, run: (_, task) => waitForHandler(task, task.signals.mask) });

const rtSigsuspend = defineSyscall({
  name: 'rt_sigsuspend',
  args: { mask: inSetArgument, ...sized },
  run: ({ mask }, task) => waitForHandler(task, task.memory.readU64(mask)),
});

const sigsuspend = defineSyscall({
  name: 'sigsuspend',
  args: { unused: arg.int, alsoUnused: arg.int, mask: arg.exact },
  run: ({ mask }, task) => waitForHandler(task, mask),
});

const rtSigtimedwait = defineSyscall({
  name: 'rt_sigtimedwait',
  args: { set: inSetArgument, info: arg.pointer, timeout: arg.optionalStruct(Timespec), ...sized },
  *run({ set, info, timeout }, { kernel, signals, memory }) {
    const wanted = memory.readU64(set) & ~UNBLOCKABLE;
    const deadline = timeout && kernel.clock.monotonic() + fromTimespec(timeout);
    const taken = yield* waitUntil({ on: [kernel.signalQueued], deadline, interrupted: Errno.EINTR }, () =>
      signals.take(wanted),
    );
    if (!taken) fail(Errno.EAGAIN);
    if (info) memory.write(info, encodeSiginfo(taken));
    return taken.signal;
  },
});

const sigaltstack = defineSyscall({
  name: 'sigaltstack',
  args: { wanted: arg.optionalStruct(SignalStack), old: arg.outPointer(SignalStack) },
  run({ wanted, old }, task) {
    const previous = describeAlternateStack(task);
    if (wanted) setAlternateStack(task, wanted);
    if (old) SignalStack.write(task.memory, old, previous);
  },
});

const sigreturn = (name: 'rt_sigreturn' | 'sigreturn', kind: 'plain' | 'with-info'): LinuxSyscall =>
  defineSyscall({
    name,
    args: {},
    returns: result.address,
    run(_, task) {
      leaveSignalHandler(task, kind);
      return task.registers.gpr(RESULT_REGISTER);
    },
  });

const restartSyscall = defineSyscall({
  name: 'restart_syscall',
  args: {},
  // A stopped task stays in its call here, so there is never one to go back to.
  run: () => fail(Errno.EINTR),
});

export const signalHandlingCalls = [
  sigaction('rt_sigaction', Action, sized),
  sigaction('sigaction', OldAction, {}),
  signal,
  sigprocmask('rt_sigprocmask', sized),
  sigprocmask('sigprocmask', {}),
  sigpending('rt_sigpending', sized),
  sigpending('sigpending', {}),
  pause,
  rtSigsuspend,
  sigsuspend,
  rtSigtimedwait,
  sigaltstack,
  sigreturn('rt_sigreturn', 'with-info'),
  sigreturn('sigreturn', 'plain'),
  restartSyscall,
];
