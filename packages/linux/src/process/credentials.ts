import {
  ALL_CAPABILITIES,
  type Capability,
  type CapabilitySet,
  capabilityNames,
  capabilitySet,
} from './capabilities.js';

export const ROOT_ID = 0;
export const MAX_GROUPS = 65536;

export interface CredentialFields {
  readonly uid: number;
  readonly euid: number;
  readonly suid: number;
  readonly fsuid: number;
  readonly gid: number;
  readonly egid: number;
  readonly sgid: number;
  readonly fsgid: number;
  readonly groups: readonly number[];
  readonly effective: CapabilitySet;
  readonly permitted: CapabilitySet;
  readonly inheritable: CapabilitySet;
  /** Capabilities that a user other than root keeps across exec. */
  readonly ambient: CapabilitySet;
  readonly bounding: CapabilitySet;
  /** PR_SET_KEEPCAPS */
  readonly keepsCapabilities: boolean;
}

/** Who a task is. It never changes: a task swaps it for another, so an open file can remember its opener's. */
export interface Credentials extends CredentialFields {
  /** @param capability Such as `CAP_SYS_ADMIN`. */
  hasCapability(capability: string): boolean;
  /** Whether files of this group count as the task's group. */
  inGroup(gid: number): boolean;
  with(changes: Partial<CredentialFields>): Credentials;
  /** The credentials that access(2) checks with. */
  asRealUser(): Credentials;
}

export interface User {
  readonly uid: number;
  readonly gid: number;
  readonly groups?: readonly number[];
  /** What a user other than root may do as well. Its children and the programs it runs inherit them. */
  readonly capabilities?: readonly Capability[];
}

function createCredentials(fields: CredentialFields): Credentials {
  const effective = new Set<string>(capabilityNames(fields.effective));
  const change = (changes: Partial<CredentialFields>): Credentials => createCredentials({ ...fields, ...changes });
  const credentials: Credentials = {
    ...fields,
    hasCapability: (capability: string): boolean => effective.has(capability),
    inGroup: (gid: number): boolean => gid === fields.fsgid || fields.groups.includes(gid),
    with: change,
    asRealUser(): Credentials {
      const { uid, gid } = fields;
      const granted = uid === ROOT_ID ? fields.permitted : 0n;
      const same = uid === fields.fsuid && gid === fields.fsgid && granted === fields.effective;
      return same ? credentials : change({ fsuid: uid, fsgid: gid, effective: granted });
    },
  };
  return credentials;
}

export function credentialsOf({ uid, gid, groups = [], capabilities = [] }: User): Credentials {
  const ambient = capabilitySet(capabilities);
  const permitted = uid === ROOT_ID ? ALL_CAPABILITIES : ambient;
  return createCredentials({
    ...{ uid, euid: uid, suid: uid, fsuid: uid },
    ...{ gid, egid: gid, sgid: gid, fsgid: gid, groups },
    ...{ permitted, effective: permitted, inheritable: ambient, ambient, bounding: ALL_CAPABILITIES },
    keepsCapabilities: false,
  });
}
