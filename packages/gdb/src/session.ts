import { type Disposable, Errno, isMemoryFault, isSystemError } from '@emu390/core';
import type { ByteString, Kernel } from '@emu390/linux';
import { type Command, OK } from './commands/command.js';
import { executionCommands, stopReply } from './commands/execution.js';
import { GuestFiles } from './commands/files.js';
import { memoryCommands, registerCommands, threadCommands } from './commands/inspection.js';
import { threadStorageCommands } from './commands/thread-storage.js';
import type { Debuggee } from './debuggee.js';
import { frame, hex, type Message, PACKET_SIZE } from './packets.js';
import { Selection } from './selection.js';

const OBJECTS = ['features', 'threads', 'siginfo', 'auxv', 'exec-file'];
const FEATURES = ['QStartNoAckMode', 'QPassSignals', 'vContSupported', 'swbreak', 'hwbreak', 'no-resumed'];
/** These are on only if GDB has them too. */
const SHARED_FEATURES = ['multiprocess', 'fork-events', 'exec-events'];
const NOT_SUPPORTED = '';

/** The conversation with one GDB. */
export class Session implements Disposable {
  private readonly selection: Selection;
  private readonly commands: readonly Command[];
  private readonly resources: Disposable[];
  private acknowledges = true;

  constructor(
    kernel: Kernel,
    private readonly debuggee: Debuggee,
    private readonly write: (text: ByteString) => void,
  ) {
    const selection = new Selection(debuggee);
    const context = { kernel, debuggee, selection };
    const files = new GuestFiles(context);
    const groups = [executionCommands, registerCommands, memoryCommands, threadCommands, threadStorageCommands];
    this.selection = selection;
    this.commands = [
      [/^qSupported:?(.*)$/, (offered) => this.negotiate(offered.split(';'))],
      [/^QStartNoAckMode$/, () => this.stopAcknowledging()],
      ...groups.flatMap((group) => group(context)),
      ...files.commands(),
    ];
    const reporting = debuggee.stopped.subscribe((stop) => {
      if ('thread' in stop) selection.thread = stop.thread;
      write(frame(stopReply(stop, selection)));
    });
    this.resources = [reporting, files];
    debuggee.halt();
  }

  receive(message: Message): void {
    if (message.kind === 'interrupt') this.debuggee.interrupt();
    else if (this.acknowledges) this.write(message.kind === 'packet' ? '+' : '-');
    const reply = message.kind === 'packet' ? this.answer(message.text) : undefined;
    if (reply !== undefined) this.write(frame(reply));
  }

  dispose(): void {
    for (const resource of this.resources.splice(0)) resource.dispose();
    this.debuggee.reset();
  }

  private answer(packet: ByteString): ByteString | undefined {
    try {
      for (const [form, answer] of this.commands) {
        const match = form.exec(packet);
        if (match) return answer(...match.slice(1));
      }
      return NOT_SUPPORTED;
    } catch (error) {
      if (isMemoryFault(error)) return `E${hex(Errno.EFAULT, 2)}`;
      if (isSystemError(error)) return `E${hex(error.errno, 2)}`;
      throw error;
    }
  }

  private negotiate(offered: readonly string[]): string {
    const shared = SHARED_FEATURES.filter((feature) => offered.includes(`${feature}+`));
    this.selection.namesProcesses = shared.includes('multiprocess');
    this.debuggee.follows = {
      fork: this.selection.namesProcesses && shared.includes('fork-events'),
      exec: shared.includes('exec-events'),
    };
    const features = [...FEATURES, ...shared, ...OBJECTS.map((object) => `qXfer:${object}:read`)];
    return [`PacketSize=${hex(PACKET_SIZE)}`, ...features.map((feature) => `${feature}+`)].join(';');
  }

  private stopAcknowledging(): string {
    this.acknowledges = false;
    return OK;
  }
}
