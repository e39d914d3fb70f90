import * as fs from 'node:fs';
import type { DeviceFile } from '@emu390/core';
import { type FileSource, HostStorage, type OpenFile, openStream, type Task } from '@emu390/linux';
import { onHost } from '../errors.js';
import { NodeFiles } from '../node-files.js';
import { openIfTerminal } from './host-terminal.js';
import { InheritedHandle, inheritedState } from './inherited-handle.js';
import { WaitingInput } from './waiting-input.js';
import { WaitingOutput } from './waiting-output.js';

export type Direction = 'read' | 'write';

/**
 * Lets a guest use a descriptor of this process, which stays open afterwards.
 * A file stays a file that can be sought in and mapped. Anything else is read and written only as the guest asks.
 */
export function hostDescriptor(descriptor: number, direction: Direction): FileSource {
  return { open: (task: Task): OpenFile => openDescriptor(task, descriptor, direction) };
}

/** This process's standard input, output and error, to spread into the options of a run. */
export function hostStreams(): Record<'stdin' | 'stdout' | 'stderr', FileSource> {
  let output: OpenFile | undefined;
  return {
    stdin: hostDescriptor(0, 'read'),
    stdout: {
      open(task: Task): OpenFile {
        output = openDescriptor(task, 1, 'write');
        output.closed.subscribe(() => {
          output = undefined;
        });
        return output;
      },
    },
    // After `2>&1` the two share a position, which each must see the other move.
    stderr: {
      open: (task: Task): OpenFile => (output && isSameFile(1, 2) ? output.retain() : openDescriptor(task, 2, 'write')),
    },
  };
}

function isSameFile(one: number, other: number): boolean {
  const [first, second] = [fs.fstatSync(one), fs.fstatSync(other)];
  return first.dev === second.dev && first.ino === second.ino && (first.isFile() || first.isFIFO());
}

function openDescriptor(task: Task, descriptor: number, direction: Direction): OpenFile {
  const stats = onHost(() => fs.fstatSync(descriptor));
  if (stats.isFile()) return openInheritedFile(task, descriptor, direction, stats);
  const terminal = stats.isCharacterDevice() && openIfTerminal(task, descriptor);
  if (terminal) return terminal;
  return openStream(task, streamOf(descriptor, direction, stats), stats.isCharacterDevice() ? stats.rdev : undefined);
}

function streamOf(descriptor: number, direction: Direction, stats: fs.Stats): DeviceFile {
  if (direction === 'write') return new WaitingOutput(descriptor, stats);
  if (WaitingInput.suits(descriptor, stats)) return new WaitingInput(descriptor, stats);
  return { read: (target: Uint8Array): number => onHost(() => fs.readSync(descriptor, target)) };
}

function openInheritedFile(task: Task, descriptor: number, direction: Direction, stats: fs.Stats): OpenFile {
  const { access, position } = inheritedState(descriptor, direction, stats);
  const handle = new InheritedHandle(descriptor, access, position);
  const storage = new HostStorage(task.kernel, new NodeFiles(), { guestIsRoot: task.credentials.uid === 0 });
  const file = storage.adopt(handle, `host:[${descriptor}]`, position);
  file.closed.subscribe(() => handle.catchUp(file.position));
  return file;
}
