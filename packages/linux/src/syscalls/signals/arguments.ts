import { Errno, fail } from '@emu390/core';
import { SIGNAL_SET_SIZE, type SignalSet, signalName, signalsIn } from '../../signals/signal.js';
import { type ArgKind, arg, argKind, type CallContext } from '../framework/index.js';

export const signalArgument = argKind(arg.int.decode, signalName);

/** The size of a `sigset_t`, which must be the kernel's. */
export const setSizeArgument: ArgKind<number> = {
  ...arg.size,
  decode: (call: CallContext, index: number): number =>
    arg.size.decode(call, index) === SIGNAL_SET_SIZE ? SIGNAL_SET_SIZE : fail(Errno.EINVAL),
};

const MOST_LISTED = 32;

function formatSet(set: SignalSet): string {
  const list = (members: SignalSet): string => `[${signalsIn(members).map(signalName).join(' ')}]`;
  return signalsIn(set).length > MOST_LISTED ? `~${list(~set)}` : list(set);
}

function formatSetAt(call: CallContext, index: number): string {
  const address = arg.pointer.decode(call, index);
  return address ? formatSet(call.task.memory.readU64(address)) : 'NULL';
}

export const inSetArgument: ArgKind<number> = { ...arg.pointer, format: formatSetAt };
export const outSetArgument: ArgKind<number> = { ...arg.pointer, formatOutput: formatSetAt };
