import * as fs from 'node:fs';
import type { FileSource } from '@emu390/linux';
import { descriptorPath } from '../node-handle.js';
import { type DescriptorOptions, type Direction, hostDescriptor } from './descriptors.js';

const FIRST_EXTRA_DESCRIPTOR = 3;

/**
 * The descriptors above 2 that this process was started with, as by `3< file` or `<(command)`, for the `files` of a run.
 * Call it before the process opens files of its own, since it cannot tell those apart. Only Linux gives any.
 */
export function inheritedDescriptors(options?: DescriptorOptions): Record<number, FileSource> {
  const open = openDescriptors();
  // Node's own are event objects, and pipes of which it has both ends.
  const isNodes = (target: string): boolean =>
    target.startsWith('anon_inode:') ||
    (target.startsWith('pipe:') && new Set(open.filter((other) => other.target === target).map(directionOf)).size > 1);
  const inherited = open.filter(({ descriptor, target }) => descriptor >= FIRST_EXTRA_DESCRIPTOR && !isNodes(target));
  return Object.fromEntries(
    inherited.map((each) => [each.descriptor, hostDescriptor(each.descriptor, directionOf(each), options)]),
  );
}

interface OpenDescriptor {
  readonly descriptor: number;
  readonly target: string;
}

/** The mode of the link shows how the descriptor was opened. */
function directionOf({ descriptor }: OpenDescriptor): Direction {
  const { mode } = fs.lstatSync(descriptorPath(descriptor));
  if (!(mode & fs.constants.S_IWUSR)) return 'read';
  return mode & fs.constants.S_IRUSR ? 'both' : 'write';
}

function openDescriptors(): OpenDescriptor[] {
  const directory = '/proc/self/fd';
  const descriptors = fs.existsSync(directory) ? fs.readdirSync(directory).map(Number) : [];
  // The listing includes the descriptor that it was made through, which is closed by now.
  return descriptors
    .filter((descriptor) => fs.existsSync(descriptorPath(descriptor)))
    .map((descriptor) => ({ descriptor, target: fs.readlinkSync(descriptorPath(descriptor)) }));
}
