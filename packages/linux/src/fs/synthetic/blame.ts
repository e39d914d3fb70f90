import type { Claims } from '@emu390/core';
import type { Task } from '../../process/task.js';
import type { SyntheticNode } from './nodes.js';

/** Wraps a node so that an error in it, or in anything below it, names the plugin that is adding it. */
export function blamingPlugin(claims: Claims, path: string, root: SyntheticNode): SyntheticNode {
  const plugin = claims.claimant;
  if (plugin === undefined || plugin === 'linux') return root;
  const blaming = <Args extends unknown[], Result>(callback: (...args: Args) => Result): typeof callback =>
    claims.blaming(`in its file ${path}`, callback, plugin);
  const wrap = (node: SyntheticNode): SyntheticNode => {
    if (node.type === 'link')
      return typeof node.target === 'function' ? { ...node, target: blaming(node.target) } : node;
    const { mode, owner } = node;
    if (node.type === 'file') {
      const content = typeof node.content === 'function' ? blaming(node.content.bind(node)) : node.content;
      return { type: 'file', mode, owner, content, write: node.write && blaming(node.write.bind(node)) };
    }
    return {
      type: 'directory',
      mode,
      owner,
      list: blaming((reader: Task) => [...node.list(reader)]),
      lookup: blaming((name: string, reader: Task) => {
        const child = node.lookup(name, reader);
        return child && wrap(child);
      }),
    };
  };
  return wrap(root);
}
