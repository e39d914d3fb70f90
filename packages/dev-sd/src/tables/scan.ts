import { isSystemError } from '@emu390/core';
import type { Drive } from '../drive.js';
import { viewOf } from '../units.js';
import { parseDos } from './dos.js';
import { parseGpt } from './gpt.js';
import type { TableEntry, TableSource } from './table.js';

/** The partitions that Linux makes from a drive's table. A missing or damaged table gives none. */
export function scanPartitions(drive: Drive): TableEntry[] {
  const source = sourceOf(drive);
  return (parseGpt(source) ?? parseDos(source) ?? [])
    .filter(({ start, size }) => size > 0 && start < drive.size)
    .map((entry) => ({ ...entry, size: Math.min(entry.size, drive.size - entry.start) }));
}

function sourceOf(drive: Drive): TableSource {
  return {
    size: drive.size,
    blockSize: drive.blockSize,
    read(position: number, length: number): DataView | undefined {
      if (position + length > drive.size) return undefined;
      const bytes = new Uint8Array(length);
      try {
        drive.read(bytes, position);
      } catch (error) {
        if (isSystemError(error)) return undefined;
        throw error;
      }
      return viewOf(bytes);
    },
  };
}
