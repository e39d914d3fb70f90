import { type SyntheticDirectory, type SyntheticNode, syntheticFile, syntheticLink } from '../fs/synthetic/nodes.js';

/** Every task is in the first namespace of each kind, which Linux numbers alike on all systems. */
const NAMESPACES: Readonly<Record<string, number>> = {
  cgroup: 4026531835,
  ipc: 4026531839,
  mnt: 4026531841,
  net: 4026531840,
  pid: 4026531836,
  user: 4026531837,
  uts: 4026531838,
};

/** Each link's text is the name of an unlisted neighbour, so that it can be followed. */
const namespaceDirectory: SyntheticDirectory = {
  type: 'directory',
  list: (): string[] => Object.keys(NAMESPACES),
  lookup(name: string): SyntheticNode | undefined {
    for (const [kind, inodeNumber] of Object.entries(NAMESPACES)) {
      const target = `${kind}:[${inodeNumber}]`;
      if (name === kind) return syntheticLink(target);
      if (name === target) return { ...syntheticFile(''), inodeNumber };
    }
    return undefined;
  },
};

export function namespaceEntries(): Record<string, SyntheticNode> {
  const identityMap = syntheticFile(() => `${[0, 0, 2 ** 32 - 1].map((id) => String(id).padStart(10)).join(' ')}\n`);
  return {
    ns: namespaceDirectory,
    uid_map: identityMap,
    gid_map: identityMap,
    setgroups: syntheticFile(() => 'allow\n'),
  };
}
