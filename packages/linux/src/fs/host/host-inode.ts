import { Errno, fail, isSystemError } from '@emu390/core';
import type { ByteString } from '../../abi/byte-string.js';
import type { Timespec } from '../../abi/time.js';
import type { MemoryCharge } from '../../memory/kernel-memory.js';
import { type Credentials, ROOT_ID } from '../../process/credentials.js';
import type { NewTime } from '../../vfs/attributes.js';
import { type AttributeChange, type Attributes, type ExtendedAttributes, Inode } from '../../vfs/inode.js';
import { ModeBit, PERMISSION_BITS, TYPE_BITS } from '../../vfs/mode.js';
import { ConfinedAttributes } from './confined-attributes.js';
import type { HostObject, HostStatus } from './host-files.js';
import type { HostStorage } from './host-storage.js';

const SET_ID_BITS = ModeBit.setUid | ModeBit.setGid;
export const ORDINARY_PERMISSIONS = 0o777;
const NANOSECONDS_PER_MICROSECOND = 1000;
/** About what an inode that can never be forgotten takes on the host's heap. */
const REMEMBERED_BYTES = 1024;

/** What the guest has set and the host does not record. `mode` includes the type. */
type Overlay = Partial<Pick<Attributes, 'mode' | 'uid' | 'gid' | 'rdev'>>;

/** A file of the host. On its own it serves for symbolic links and special files. */
export class HostInode extends Inode {
  protected hostMode: number;
  private overlay: Overlay | undefined;
  private overlayCharge: MemoryCharge | undefined;
  private confinedAttributes: ConfinedAttributes | undefined;
  /** Hosts may take times only to the microsecond. */
  private exactTimes: Pick<AttributeChange, 'accessed' | 'modified'> | undefined;
  /** The epoch in which `lastPath` was last known to lead here. */
  private pathEpoch: number;
  /** Of a symbolic link, whose number the host may give to another in a later epoch. */
  private target: { readonly epoch: number; readonly text: ByteString } | undefined;

  /** @param lastPath Where it was last seen; empty if it has no name. */
  constructor(
    protected readonly storage: HostStorage,
    public lastPath: ByteString,
    status: HostStatus,
  ) {
    super(status.device, status.number, status);
    this.hostMode = status.mode;
    this.pathEpoch = storage.epoch;
    this.absorb(status);
  }

  /**
   * The only way to a path that is given to the host. It never leads through a link that the guest has put in the
   * place of a directory, since then it would not lead to this very inode. Fails with ENOENT.
   */
  get path(): ByteString {
    return this.isAtItsPath() ? this.lastPath : fail(Errno.ENOENT);
  }

  override get changesOutside(): boolean {
    return true;
  }

  get disguisedType(): number | undefined {
    return this.type === (this.hostMode & TYPE_BITS) ? undefined : this.type;
  }

  isAtItsPath(): boolean {
    return this.lastPath !== '' && (this.pathEpoch === this.storage.epoch || this.checkPath());
  }

  /** Whether a lookup that gave `status` has found this very file. */
  isStill(status: HostStatus): boolean {
    return this.matches(status);
  }

  seenAt(path: ByteString, status: HostStatus): void {
    this.lastPath = path;
    this.pathEpoch = this.storage.epoch;
    this.absorb(status);
  }

  movedTo(path: ByteString): void {
    this.lastPath = path;
    this.pathEpoch = Number.NaN;
  }

  /** The guest has removed or replaced the name by which it was last found. */
  lostName(): void {
    this.movedTo('');
    this.attributes.links = this.isDirectory ? 0 : this.attributes.links - 1;
    // The host may give its number to the next file.
    if (this.attributes.links <= 0) this.forget();
  }

  /** Makes a plain file stand for a special one that the host cannot, or should not, have. */
  disguise(mode: number, rdev: number): void {
    this.remember({ mode, rdev });
  }

  override refresh(): void {
    if (this.lastPath !== '') this.checkPath();
  }

  override permits(credentials: Credentials, wanted: number): boolean {
    if (super.permits(credentials, wanted)) return true;
    const { host, guestIsRoot } = this.storage;
    return !guestIsRoot && credentials.fsuid === host.user.uid && this.isAtItsPath() && host.permits(this.path, wanted);
  }

  override readLink(): ByteString {
    const { epoch, host } = this.storage;
    if (this.target?.epoch !== epoch) this.target = { epoch, text: host.readLink(this.path) };
    return this.target.text;
  }

  override setAttributes(change: AttributeChange, now?: Timespec): void {
    const { uid = this.attributes.uid, gid = this.attributes.gid, mode, accessed, modified } = change;
    if (change.uid !== undefined || change.gid !== undefined) this.setOwner(uid, gid);
    if (mode !== undefined) this.setMode(mode);
    if (accessed || modified) this.setTimes(change, now);
    this.refresh();
  }

  override extendedAttributes(): ExtendedAttributes | undefined {
    const { guestIsRoot, host } = this.storage;
    // Only by its path can the user's own file be unlocked.
    const mayNeedUnlocking = guestIsRoot && host.user.uid !== ROOT_ID && this.isAtItsPath();
    const onHost = (mayNeedUnlocking ? host.at(this.path) : this.onHost()).extendedAttributes?.();
    if (!onHost || !guestIsRoot) return onHost;
    this.confinedAttributes ??= new ConfinedAttributes(this.storage.kernel.memory);
    return this.confinedAttributes.over(onHost, (isRemembered) =>
      isRemembered ? this.remember({}) : this.followHostMode(),
    );
  }

  /** Keeps a guest that is root from leaving a program on the host that runs with the host user's rights. */
  protected hostPermissionsFor(permissions: number): number {
    return this.storage.guestIsRoot && !this.isDirectory ? permissions & ~SET_ID_BITS : permissions;
  }

  protected setMode(permissions: number): void {
    const onHost = this.hostPermissionsFor(permissions);
    this.onHost().setMode(onHost);
    this.hostMode = (this.hostMode & TYPE_BITS) | onHost;
    const mode = this.type | permissions;
    if (mode !== this.hostMode || this.overlay) this.remember({ mode: mode === this.hostMode ? undefined : mode });
  }

  protected onHost(): HostObject {
    return this.storage.host.at(this.path);
  }

  protected override unused(): void {
    if (!this.overlay || this.attributes.links <= 0) this.forget();
  }

  protected absorb(status: HostStatus): void {
    const { overlay, exactTimes } = this;
    const { guestIsRoot, host } = this.storage;
    this.hostMode = status.mode;
    if (guestIsRoot && status.uid === host.user.uid) status.uid = ROOT_ID;
    if (guestIsRoot && status.gid === host.user.gid) status.gid = ROOT_ID;
    if (overlay) applyOverlay(status, overlay);
    if (exactTimes) {
      status.accessed = moreExact(status.accessed, exactTimes.accessed);
      status.modified = moreExact(status.modified, exactTimes.modified);
    }
    this.attributes = status;
  }

  private forget(): void {
    this.storage.forget(this);
    this.overlayCharge?.dispose();
    this.confinedAttributes?.dispose();
  }

  private matches({ device, number, mode }: HostStatus): boolean {
    return device === this.device && number === this.number && ((mode ^ this.hostMode) & TYPE_BITS) === 0;
  }

  private setTimes({ accessed, modified }: AttributeChange, now: Timespec | undefined): void {
    const onHost = this.onHost();
    // The host's clock for files is not the guest's, and anyone who may write can ask for its time.
    const asAsked = (time: Timespec | undefined): NewTime => (!time ? 'unchanged' : time === now ? 'now' : time);
    if (onHost.setExactTimes?.(asAsked(accessed), asAsked(modified))) return;
    const times = { accessed: accessed ?? this.attributes.accessed, modified: modified ?? this.attributes.modified };
    onHost.setTimes(times.accessed, times.modified);
    this.exactTimes = times;
  }

  /** An access control list has set the host's mode, which a remembered one must follow. */
  private followHostMode(): void {
    this.refresh();
    const mode = this.overlay?.mode;
    if (mode) this.remember({ mode: (mode & ~ORDINARY_PERMISSIONS) | (this.hostMode & ORDINARY_PERMISSIONS) });
  }

  private setOwner(uid: number, gid: number): void {
    const { guestIsRoot, host } = this.storage;
    try {
      if (guestIsRoot && host.user.uid !== ROOT_ID) fail(Errno.EPERM);
      this.onHost().setOwner(uid, gid);
      if (this.overlay) this.remember({ uid: undefined, gid: undefined });
    } catch (error) {
      if (!guestIsRoot || !(isSystemError(error, Errno.EPERM) || isSystemError(error, Errno.EINVAL))) throw error;
      if (uid !== this.attributes.uid || gid !== this.attributes.gid) this.remember({ uid, gid });
    }
  }

  private remember(change: Overlay): void {
    this.overlayCharge ??= this.storage.kernel.memory.charge(REMEMBERED_BYTES);
    this.overlay = { ...this.overlay, ...change };
    applyOverlay(this.attributes, this.overlay);
  }

  private checkPath(): boolean {
    try {
      const status = this.storage.host.at(this.lastPath).status();
      const isThere = status !== undefined && this.matches(status);
      if (isThere) this.seenAt(this.lastPath, status);
      else this.pathEpoch = Number.NaN;
      return isThere;
    } catch (error) {
      if (isSystemError(error)) return false;
      throw error;
    }
  }
}

function applyOverlay(attributes: Attributes, { mode, uid, gid, rdev }: Overlay): void {
  attributes.mode = mode ?? attributes.mode;
  attributes.uid = uid ?? attributes.uid;
  attributes.gid = gid ?? attributes.gid;
  attributes.rdev = rdev ?? attributes.rdev;
}

function moreExact(onHost: Timespec, given: Timespec | undefined): Timespec {
  if (given?.seconds !== onHost.seconds) return onHost;
  return given.nanoseconds - (given.nanoseconds % NANOSECONDS_PER_MICROSECOND) === onHost.nanoseconds ? given : onHost;
}

export const permissionsOf = ({ attributes }: Inode): number => attributes.mode & PERMISSION_BITS;
