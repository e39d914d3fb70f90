import { Errno, fail } from '@emu390/core';
import { MessageFlag } from '../constants.js';
import { type Ancillary, type Outgoing, senderOf } from '../message.js';
import { FAMILY_LENGTH } from '../sockaddr.js';
import { arrivalTime, type Socket } from '../socket.js';

/** The part of the send buffer that no record can use. */
const RECORD_MARGIN = 32;

export function ancillaryOf({ ancillary, task }: Outgoing): Ancillary {
  return { files: ancillary?.files, credentials: ancillary?.credentials ?? senderOf(task) };
}

export const hasRoomForRecord = (sender: Socket, receiver: Socket): boolean =>
  receiver.queue.cost < sender.options.SO_SNDBUF;

/** Queues the whole message or none of it. */
export function sendRecord(sender: Socket, receiver: Socket, message: Outgoing): void {
  const { buffer, flags } = message;
  if (flags & MessageFlag.MSG_OOB) fail(Errno.EOPNOTSUPP);
  if (buffer.length > sender.options.SO_SNDBUF - RECORD_MARGIN) fail(Errno.EMSGSIZE);
  if (!hasRoomForRecord(sender, receiver)) fail(Errno.EAGAIN);
  const ancillary = { ...ancillaryOf(message), arrivalTime: arrivalTime(receiver, message.task) };
  const { address } = sender.name;
  receiver.queue.reserve(buffer.length, ancillary.files);
  receiver.queue.push({ bytes: buffer.take(), ancillary, from: address.length > FAMILY_LENGTH ? address : undefined });
  receiver.changed.emit();
}
