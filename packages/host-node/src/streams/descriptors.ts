import * as fs from 'node:fs';
import type { DeviceFile } from '@emu390/core';
import { type FileSource, HostStorage, type OpenFile, openStream, type Task } from '@emu390/linux';
import { onHost } from '../errors.js';
import { hasLibc } from '../libc.js';
import { NodeFiles } from '../node-files.js';
import { sharedFifoEnd } from './fifo-end.js';
import { openIfTerminal } from './host-terminal.js';
import { InheritedHandle, inheritedState } from './inherited-handle.js';
import { NodeSocket } from './node-socket.js';
import { WaitingInput } from './waiting-input.js';
import { WaitingOutput } from './waiting-output.js';

export type Direction = 'read' | 'write' | 'both';

export interface DescriptorOptions {
  /**
   * Told of the descriptors of a pipe or a socket that the guest has closed while it goes on. The other end sees that only
   * when this process lets go of them too.
   */
  readonly onClose?: (descriptors: readonly number[]) => void;
}

/**
 * Lets a guest use a descriptor of this process, which stays open afterwards.
 * A file stays a file that can be sought in and mapped. Anything else is read and written only as the guest asks.
 */
export function hostDescriptor(descriptor: number, direction: Direction, options: DescriptorOptions = {}): FileSource {
  return { open: (task: Task): OpenFile => openDescriptor(task, [descriptor], direction, options) };
}

/** This process's standard input, output and error, to spread into the options of a run. A socket goes both ways. */
export function hostStreams(options: DescriptorOptions = {}): Record<'stdin' | 'stdout' | 'stderr', FileSource> {
  let output: { readonly file: OpenFile; readonly descriptors: number[] } | undefined;
  const open = (task: Task, descriptors: number[], usual: Direction): OpenFile => {
    const stats = onHost(() => fs.fstatSync(descriptors[0]));
    return openDescriptor(task, descriptors, stats.isSocket() && hasLibc() ? 'both' : usual, options, stats);
  };
  return {
    stdin: { open: (task: Task): OpenFile => open(task, [0], 'read') },
    stdout: {
      open(task: Task): OpenFile {
        const descriptors = [1];
        output = { file: open(task, descriptors, 'write'), descriptors };
        output.file.closed.subscribe(() => {
          output = undefined;
        });
        return output.file;
      },
    },
    stderr: {
      open(task: Task): OpenFile {
        if (!output || !isSameFile(1, 2)) return open(task, [2], 'write');
        // After `2>&1` the two share a position, which each must see the other move.
        output.descriptors.push(2);
        return output.file.retain();
      },
    },
  };
}

function isSameFile(one: number, other: number): boolean {
  const [first, second] = [one, other].map((descriptor) => fs.fstatSync(descriptor, { bigint: true }));
  return first.dev === second.dev && first.ino === second.ino && first.ino !== 0n && !first.isCharacterDevice();
}

/** @param descriptors They lead to one open file. */
function openDescriptor(
  task: Task,
  descriptors: readonly number[],
  direction: Direction,
  { onClose }: DescriptorOptions,
  stats: fs.Stats = onHost(() => fs.fstatSync(descriptors[0])),
): OpenFile {
  const [descriptor] = descriptors;
  if (stats.isFile()) return openInheritedFile(task, descriptor, direction, stats);
  if (stats.isCharacterDevice()) {
    return openIfTerminal(task, descriptor) ?? openStream(task, streamOf(descriptor, direction, stats), stats.rdev);
  }
  const file = openStream(task, streamOf(descriptor, direction, stats));
  file.closed.subscribe(() => {
    if (task.process.tasks.length > 0) onClose?.(descriptors);
  });
  return file;
}

function streamOf(descriptor: number, direction: Direction, stats: fs.Stats): DeviceFile {
  const read = (target: Uint8Array): number => onHost(() => fs.readSync(descriptor, target));
  if (direction === 'read')
    return WaitingInput.suits(descriptor, stats) ? new WaitingInput(descriptor, stats) : { read };
  if (direction === 'both' && stats.isFIFO()) return sharedFifoEnd(descriptor, { read: true, write: true });
  if (direction === 'both' && stats.isSocket() && hasLibc()) return new NodeSocket(descriptor);
  const output = new WaitingOutput(descriptor, stats);
  return direction === 'both' && stats.isCharacterDevice() ? Object.assign(output, { read }) : output;
}

function openInheritedFile(task: Task, descriptor: number, direction: Direction, stats: fs.Stats): OpenFile {
  const { access, position } = inheritedState(descriptor, direction, stats);
  const handle = new InheritedHandle(descriptor, access, position);
  const storage = new HostStorage(task.kernel, new NodeFiles(), { guestIsRoot: task.credentials.uid === 0 });
  const file = storage.adopt(handle, `host:[${descriptor}]`, position);
  file.closed.subscribe(() => handle.catchUp(file.position));
  return file;
}
