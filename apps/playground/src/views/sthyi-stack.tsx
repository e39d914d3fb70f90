import type { VNode } from 'preact';
import type { StackLayer } from '../protocol.js';
import type { Props } from './props.js';

export function SthyiStack({ state }: Props): VNode {
  if (!state.settings.plugins.includes('syscall-sthyi'))
    return <p class="empty">The syscall-sthyi plugin is switched off.</p>;
  const stack = state.facts?.stack;
  if (!stack) return <p class="empty">There is no machine.</p>;
  const most = Math.max(
    ...stack.map(({ cores }) => cores.reduce((sum, { shared, dedicated }) => sum + shared + dedicated, 0)),
  );
  return (
    <>
      <p>What STHYI says that Linux runs on, and the cores of each layer.</p>
      <ol class="stack" aria-label="Layers, from the machine to the guest" style={{ '--cores': most }}>
        {stack.map((layer) => (
          <LayerRow key={layer.title} {...layer} />
        ))}
      </ol>
    </>
  );
}

function LayerRow({ title, name, detail, cores }: StackLayer): VNode {
  const groups = cores
    .flatMap((core) => (['dedicated', 'shared'] as const).map((use) => ({ use, type: core.type, count: core[use] })))
    .filter(({ count }) => count > 0);
  return (
    <li>
      <p>
        <strong>{title}</strong> <code>{name}</code> <span class="hint">{detail}</span>
      </p>
      <div class="cores" aria-hidden="true">
        {groups.flatMap(({ use, type, count }) =>
          Array.from({ length: count }, (_, index) => <span key={`${use}${type}${index}`} class={use} />),
        )}
      </div>
      <p>{groups.map(({ use, type, count }) => `${count} ${use} ${type}${count === 1 ? '' : 's'}`).join(', ')}</p>
    </li>
  );
}
