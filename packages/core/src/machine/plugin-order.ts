import { CompositionError } from './composition-error.js';
import type { Plugin } from './plugin.js';

/** Puts each plugin after those it needs, and otherwise keeps the given order. */
export function orderPlugins(plugins: readonly Plugin[]): Plugin[] {
  const byName = new Map<string, Plugin>();
  for (const plugin of plugins) {
    if (byName.has(plugin.name)) {
      throw new CompositionError('duplicate-plugin', [plugin.name], `plugin "${plugin.name}" is listed twice`);
    }
    byName.set(plugin.name, plugin);
  }

  const ordered = new Set<Plugin>();
  const visit = (plugin: Plugin, path: readonly string[]): void => {
    if (ordered.has(plugin)) return;
    if (path.includes(plugin.name)) {
      const cycle = path.slice(path.indexOf(plugin.name));
      const chain = [...cycle, plugin.name].map((name) => `"${name}"`).join(' -> ');
      throw new CompositionError('cycle', cycle, `plugins require each other in a cycle: ${chain}`);
    }
    const present = (plugin.optional ?? []).filter((name) => byName.has(name));
    const preceding = plugins.filter(({ precedes }) => precedes?.includes(plugin.name)).map(({ name }) => name);
    for (const name of [...(plugin.requires ?? []), ...present, ...preceding]) {
      const needed = byName.get(name);
      if (!needed) {
        const message = `plugin "${plugin.name}" requires "${name}", which is not in this machine`;
        throw new CompositionError('missing-plugin', [plugin.name, name], message);
      }
      visit(needed, [...path, plugin.name]);
    }
    ordered.add(plugin);
  };
  for (const plugin of plugins) visit(plugin, []);
  return [...ordered];
}
