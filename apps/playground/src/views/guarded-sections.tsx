import type { VNode } from 'preact';
import { abbreviated, byteSize, counted } from '../format.js';
import { GUARDED_SECTIONS, type GuardedPicture } from '../protocol.js';
import type { Props } from './props.js';

export function GuardedSections({ state }: Props): VNode {
  if (!state.settings.plugins.includes('syscall-gs'))
    return <p class="empty">The syscall-gs plugin is switched off.</p>;
  const { guarded } = state.activity;
  return (
    <>
      <div class="caption">
        <p>{guarded ? summaryOf(guarded) : 'No program has set up a guarded area.'}</p>
        <p class="legend">
          <span class="key guarded">Guarded</span>
          <span class="key">Open</span>
        </p>
      </div>
      <ol class="sections" aria-label="Sections">
        {Array.from({ length: GUARDED_SECTIONS }, (_, section) => {
          const isGuarded = guarded?.guardedSections.includes(section);
          const count = guarded?.eventCounts[section] ?? 0;
          const label = `Section ${section}: ${isGuarded ? 'guarded' : 'open'}, ${counted(count, 'event')}`;
          return (
            <li key={section} class={isGuarded ? 'guarded' : ''} aria-label={label} title={label}>
              <span>{section}</span>
              {count > 0 && <strong>{abbreviated(count)}</strong>}
            </li>
          );
        })}
      </ol>
    </>
  );
}

function summaryOf({ origin, sectionSize, guardedSections, eventCounts }: GuardedPicture): string {
  const events = eventCounts.reduce((sum, count) => sum + count);
  const area = `${GUARDED_SECTIONS} sections of ${byteSize(Number(sectionSize))} from 0x${origin.toString(16)}`;
  return `${area}: ${guardedSections.length} guarded, ${counted(events, 'event')}.`;
}
