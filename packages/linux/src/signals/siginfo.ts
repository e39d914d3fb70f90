import { PAGE_SIZE } from '@emu390/core';
import { field, struct } from '../abi/struct.js';
import { Signal, SignalCode, type SignalInfo } from './signal.js';

export const SIGINFO_SIZE = 128;

const header = { signal: field.i32, errno: field.i32, code: field.i32, padding: field.bytes(4) };
const sender = { pid: field.i32, uid: field.u32 };

/** The members of the union in `siginfo_t`. */
export const SentSiginfo = struct({ ...header, ...sender, value: field.exact64 });
export const ChildSiginfo = struct({ ...header, ...sender, status: field.i32 });
const TimerSiginfo = struct({ ...header, id: field.i32, overrun: field.i32, value: field.exact64 });
const FaultSiginfo = struct({ ...header, address: field.u64 });
const PollSiginfo = struct({ ...header, band: field.i64, descriptor: field.i32 });

/** `si_addr` */
export function faultAddress({ address = 0, exactAddress }: SignalInfo): number | bigint {
  return exactAddress === undefined ? address : exactAddress & -BigInt(PAGE_SIZE);
}

function encodeUsedPart(info: SignalInfo): Uint8Array {
  if (info.raw) return info.raw;
  if (info.timer) return TimerSiginfo.encode({ ...info, id: info.timer.id });
  if (info.poll) return PollSiginfo.encode({ ...info, ...info.poll });
  if (info.address !== undefined) return FaultSiginfo.encode({ ...info, address: faultAddress(info) });
  const isAboutChild = info.status !== undefined || (info.signal === Signal.SIGCHLD && info.code > SignalCode.SI_USER);
  return isAboutChild ? ChildSiginfo.encode(info) : SentSiginfo.encode(info);
}

/** The guest's `siginfo_t`. */
export function encodeSiginfo(info: SignalInfo): Uint8Array {
  const bytes = new Uint8Array(SIGINFO_SIZE);
  bytes.set(encodeUsedPart(info));
  return bytes;
}
