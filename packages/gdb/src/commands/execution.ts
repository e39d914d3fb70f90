import { Errno, fail } from '@emu390/core';
import { kernelSignal, type Process, Signal } from '@emu390/linux';
import type { Stop } from '../debuggee.js';
import { hex, numberOf, toHexBytes } from '../packets.js';
import { includes, type Selection } from '../selection.js';
import { fromProtocolSignal, toProtocolSignal } from '../signal-numbers.js';
import type { Action } from '../thread.js';
import { isBreakpoint, type TrapKind } from '../traps.js';
import { type Command, type Context, OK, programPathOf } from './command.js';

/** By the digit of a `Z` packet. */
const TRAP_KINDS: readonly TrapKind[] = ['swbreak', 'hwbreak', 'watch', 'rwatch', 'awatch'];
const ONE_INSTRUCTION = { start: 0, end: 0 };

const signalDigits = (signal: number): string => hex(toProtocolSignal(signal), 2);

export function stopReply(stop: Stop, selection: Selection): string {
  if (stop.kind === 'nothing-runs') return 'N';
  if (stop.kind === 'exit') {
    const { pid, exitStatus } = stop.process;
    const how = exitStatus?.signal ? `X${signalDigits(exitStatus.signal)}` : `W${hex(exitStatus?.code ?? 0, 2)}`;
    return selection.namesProcesses ? `${how};process:${hex(pid)}` : how;
  }
  const stopped = (signal: number, reason = ''): string =>
    `T${signalDigits(signal)}${reason}thread:${selection.idOf(stop.thread)};`;
  if (stop.kind === 'fork') return stopped(Signal.SIGTRAP, `fork:${selection.idOf(stop.child)};`);
  if (stop.kind === 'exec') return stopped(Signal.SIGTRAP, `exec:${toHexBytes(programPathOf(stop.thread.task))};`);
  const { signal, trap } = stop;
  return stopped(signal, trap && `${trap.kind}:${isBreakpoint(trap.kind) ? '' : hex(trap.address)};`);
}

function parseAction(text: string): Action {
  const [, verb, first, second] = /^([cCsSr])([\da-f]*)(?:,([\da-f]+))?$/.exec(text) ?? fail(Errno.EINVAL);
  if (verb === 'r') return { signal: 0, step: { start: numberOf(first) || 0, end: numberOf(second) || 0 } };
  return {
    signal: fromProtocolSignal(numberOf(first)),
    step: verb.toLowerCase() === 's' ? ONE_INSTRUCTION : undefined,
  };
}

/** Running, stopping and letting go. */
export function executionCommands({ debuggee, selection }: Context): Command[] {
  /** Each thread gets the first of the actions `ACTION[:ID]` that is for it. */
  function resume(requests: readonly string[]): undefined {
    const actions = requests
      .map((request) => request.split(':'))
      .map(([action, id = '-1']) => ({ action: parseAction(action), id }));
    debuggee.resume((thread) => actions.find(({ id }) => includes(id, thread))?.action);
    return undefined;
  }

  function changeTrap(verb: string, type: string, address: string, length: string): string {
    const trap = { kind: TRAP_KINDS[Number(type)], address: numberOf(address), length: numberOf(length) };
    const { traps, task } = selection.thread;
    if (verb === 'z') traps.remove(trap);
    else {
      if (trap.kind === 'swbreak') task.memory.check(trap.address, 1, 'read');
      traps.insert(trap);
    }
    return OK;
  }

  const processOf = (pid?: string): Process => selection.find(`p${pid ?? 0}`).task.process;

  function release(process: Process, signal?: number): string {
    if (signal) process.sendSignal(kernelSignal(signal));
    debuggee.release(process);
    return OK;
  }

  function passSignals(list: string): string {
    debuggee.passedSignals = new Set(list.split(';').map((number) => fromProtocolSignal(numberOf(number))));
    return OK;
  }

  return [
    [/^\?$/, () => stopReply({ kind: 'signal', thread: selection.thread, signal: Signal.SIGTRAP }, selection)],
    [/^vCont\?$/, () => 'vCont;c;C;s;S;r'],
    [/^vCont;(.+)$/, (actions) => resume(actions.split(';'))],
    [/^([cs]|[CS][\da-f]{2})$/, (action) => resume([`${action}:${selection.idOf(selection.thread)}`, 'c'])],
    [/^([Zz])([0-4]),([\da-f]+),([\da-f]+)$/, changeTrap],
    [/^QPassSignals:(.*)$/, passSignals],
    [/^D(?:;([\da-f]+))?$/, (pid) => release(processOf(pid))],
    [/^(?:k|vKill;([\da-f]+))$/, (pid) => release(processOf(pid), Signal.SIGKILL)],
    // The program was started for GDB, so quitting kills it.
    [/^qAttached(?::.*)?$/, () => '0'],
  ];
}
