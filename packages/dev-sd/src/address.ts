import type { Drive } from './drive.js';

/** The host adapter that all drives hang from, as /sys/devices and the SCSI ioctls name it. */
export const ADAPTER_NAME = 'emu390-scsi';

const TARGETS_PER_CHANNEL = 256;

export interface ScsiAddress {
  readonly host: number;
  readonly channel: number;
  readonly target: number;
  readonly lun: number;
}

/** Each drive is a target of its own. SCSI_IOCTL_GET_IDLUN has one byte for the target. */
export function addressOf({ index }: Drive): ScsiAddress {
  return { host: 0, channel: Math.floor(index / TARGETS_PER_CHANNEL), target: index % TARGETS_PER_CHANNEL, lun: 0 };
}
