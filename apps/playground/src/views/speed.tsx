import type { VNode } from 'preact';
import { byteSize, inWords, percent, seconds } from '../format.js';
import { RATE_WINDOW, type RateSample } from '../page/state.js';
import type { Props } from './props.js';

export function CurrentRate({ state }: Pick<Props, 'state'>): VNode {
  const rate = state.isRunning ? state.activity.rates.at(-1)?.perSecond : undefined;
  return <p class="rate">{rate === 0 ? 'Idle' : rate && `${inWords(rate)} instructions a second`}</p>;
}

export function Speed({ state }: Props): VNode {
  const { counters, rates } = state.activity;
  if (!counters) return <p class="empty">Run a program to see its instructions a second.</p>;
  const { milliseconds, instructions, compiledInstructions, codeBytes, memoryBytes } = counters;
  const figures = {
    Instructions: inWords(instructions),
    Time: seconds(milliseconds),
    'In compiled code': percent(compiledInstructions / (instructions || 1)),
    'WebAssembly made': byteSize(codeBytes),
    'Memory and files': byteSize(memoryBytes),
  };
  return (
    <>
      <dl class="figures">
        {Object.entries(figures).map(([term, value]) => (
          <div key={term}>
            <dt>{term}</dt>
            <dd>{value}</dd>
          </div>
        ))}
      </dl>
      <Chart rates={rates} end={Math.max(milliseconds, 1)} />
    </>
  );
}

function Chart({ rates, end }: { rates: readonly RateSample[]; end: number }): VNode {
  const start = Math.max(end - RATE_WINDOW, 0);
  const peak = Math.max(...rates.map(({ perSecond }) => perSecond), 1);
  // A rate holds for the interval that ends at its time.
  const steps = rates.map(
    ({ milliseconds, perSecond }) =>
      `V${100 - (95 * perSecond) / peak}H${(100 * (milliseconds - start)) / (end - start)}`,
  );
  const title = `Instructions a second, at most ${inWords(peak)}`;
  return (
    <figure class="chart">
      <figcaption>{title}</figcaption>
      <svg viewBox="0 0 100 100" preserveAspectRatio="none" role="img" aria-label={title}>
        <path d={`M0 100${steps.join('')}V100`} />
      </svg>
      <p class="axis">
        <span>{seconds(start)}</span>
        <span>{seconds(end)}</span>
      </p>
    </figure>
  );
}
