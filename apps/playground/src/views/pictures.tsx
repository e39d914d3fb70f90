import type { VNode } from 'preact';
import type { ViewName } from '../page/state.js';
import { DiskMaps } from './disk-maps.js';
import { GuardedSections } from './guarded-sections.js';
import type { Props } from './props.js';
import { Speed } from './speed.js';
import { SthyiStack } from './sthyi-stack.js';
import { Source, Trace } from './texts.js';

const VIEWS: Readonly<Record<ViewName, { title: string; View(props: Props): VNode }>> = {
  guarded: { title: 'Guarded storage', View: GuardedSections },
  sthyi: { title: 'STHYI', View: SthyiStack },
  disks: { title: 'Disks', View: DiskMaps },
  trace: { title: 'System calls', View: Trace },
  speed: { title: 'Speed', View: Speed },
  source: { title: 'Source', View: Source },
};
const NAMES = Object.keys(VIEWS) as ViewName[];

export function Pictures(props: Props): VNode {
  const { playground, state } = props;
  const { View } = VIEWS[state.view];
  const show = (view: ViewName): void => playground.store.update({ view });
  const move = (event: KeyboardEvent): void => {
    const index = NAMES.indexOf(state.view);
    const target = { ArrowLeft: index - 1, ArrowRight: index + 1, Home: 0, End: -1 }[event.key];
    if (target === undefined) return;
    event.preventDefault();
    const view = NAMES[(target + NAMES.length) % NAMES.length];
    show(view);
    document.getElementById(`tab-${view}`)?.focus();
  };
  return (
    <section class="panel pictures" aria-label="Inside the machine">
      <div role="tablist" onKeyDown={move}>
        {NAMES.map((name) => (
          <button
            key={name}
            type="button"
            role="tab"
            id={`tab-${name}`}
            aria-selected={name === state.view}
            tabIndex={name === state.view ? 0 : -1}
            onClick={() => show(name)}
          >
            {VIEWS[name].title}
          </button>
        ))}
      </div>
      <div key={state.view} role="tabpanel" aria-labelledby={`tab-${state.view}`}>
        <View {...props} />
      </div>
    </section>
  );
}
