import * as fs from 'node:fs';
import type { Socket } from 'node:net';
import { descriptorPath } from '../node-handle.js';

const { O_NONBLOCK, O_NOCTTY } = fs.constants;

/**
 * A second, non-blocking descriptor for a pipe or a terminal, if the host can give one.
 * Making the first one non-blocking instead would do so for every process that shares it.
 */
export function reopenNonBlocking(descriptor: number, accessMode: number): number | undefined {
  try {
    return fs.openSync(descriptorPath(descriptor), accessMode | O_NONBLOCK | O_NOCTTY);
  } catch {
    return undefined;
  }
}

/** Undoes what wrapping a shared descriptor did. Node does so itself when it exits, but not when a signal ends it. */
export function makeBlocking(wrapper: Socket | undefined): void {
  (wrapper as { _handle?: { setBlocking?(blocks: boolean): void } } | undefined)?._handle?.setBlocking?.(true);
}
