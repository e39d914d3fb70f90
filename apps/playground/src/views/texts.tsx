import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { KEPT_TRACE_LINES } from '../protocol.js';
import type { Props } from './props.js';

/** A reader who is this many pixels from the end, or nearer, follows new lines. */
const FOLLOWING_DISTANCE = 24;
const TRACE_LINE = /^(\d+ )(\w*)(.*?)( = -1 E\w+)?$/s;

export function Trace({ playground, state }: Props): VNode {
  const { trace } = state.activity;
  const list = useRef<HTMLOListElement>(null);
  const follows = useRef(true);
  useLayoutEffect(() => {
    if (follows.current) list.current?.scrollTo({ top: list.current.scrollHeight });
  }, [trace]);
  const noteScroll = (): void => {
    const { scrollHeight = 0, scrollTop = 0, clientHeight = 0 } = list.current ?? {};
    follows.current = scrollHeight - scrollTop - clientHeight <= FOLLOWING_DISTANCE;
  };
  return (
    <>
      <div class="caption">
        <p>The last {KEPT_TRACE_LINES} system calls, each after the id of its thread.</p>
        <label>
          <input type="checkbox" checked={state.isTracing} onChange={() => playground.setTracing(!state.isTracing)} />{' '}
          Record
        </label>
      </div>
      <ol class="listing" aria-label="System calls" ref={list} onScroll={noteScroll}>
        {trace.map((line, index) => {
          const [, thread, name, rest = line, failure] = TRACE_LINE.exec(line) ?? [];
          return (
            <li key={index}>
              <span class="thread">{thread}</span>
              <b>{name}</b>
              {rest}
              <span class="failure">{failure}</span>
            </li>
          );
        })}
      </ol>
    </>
  );
}

export function Source({ state: { demo } }: Props): VNode {
  if (!demo) return <p class="empty">Choose a demo to see its source.</p>;
  return (
    <>
      <p class="caption">examples/demo/src/{demo.name}.c</p>
      <pre class="listing">{demo.source}</pre>
    </>
  );
}
