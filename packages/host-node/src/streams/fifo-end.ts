import * as fs from 'node:fs';
import { Emitter } from '@emu390/core';
import type { HostAccess, HostFifo } from '@emu390/linux';
import { WaitingInput } from './waiting-input.js';
import { WaitingOutput } from './waiting-output.js';

/** Takes over a non-blocking descriptor of a FIFO. */
export function fifoEnd(descriptor: number, access: HostAccess): HostFifo {
  const end = sharedFifoEnd(descriptor, access);
  return {
    ...end,
    close(): void {
      end.close?.();
      fs.closeSync(descriptor);
    },
  };
}

/** Reads and writes a pipe through a descriptor that stays open. */
export function sharedFifoEnd(descriptor: number, { read, write }: Pick<HostAccess, 'read' | 'write'>): HostFifo {
  const stats = fs.fstatSync(descriptor);
  const readinessChanged = new Emitter();
  const input = read ? new WaitingInput(descriptor, stats, readinessChanged) : undefined;
  const output = write ? new WaitingOutput(descriptor, stats, readinessChanged) : undefined;
  return {
    readinessChanged,
    read: input?.read.bind(input),
    write: output?.write.bind(output),
    readiness: () => ({
      readable: input?.readiness().readable ?? false,
      writable: output?.readiness().writable ?? false,
    }),
    hasPartner: (): boolean => write || Boolean(input?.hasSeenWriter()),
    close(): void {
      input?.close();
      output?.close();
    },
  };
}
