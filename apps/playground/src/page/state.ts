import type { Counters, DiskPicture, GuardedPicture, MachineFacts, Report } from '../protocol.js';
import { KEPT_TRACE_LINES } from '../protocol.js';
import { DEFAULT_SETTINGS, type Settings } from '../settings.js';
import type { Demo } from './demos.js';
import type { DiskImage } from './disk-image.js';

export type ViewName = 'guarded' | 'sthyi' | 'disks' | 'trace' | 'speed' | 'source';

export interface Alert {
  readonly message: string;
  readonly remedy?: { readonly label: string; act(): void };
}

export interface RateSample {
  /** Since the program started. */
  readonly milliseconds: number;
  readonly perSecond: number;
}

/** What the present or last program has done. */
export interface Activity {
  readonly counters?: Counters;
  readonly rates: readonly RateSample[];
  readonly guarded?: GuardedPicture;
  readonly trace: readonly string[];
}

/** All that the page shows, but for the terminal. */
export interface State {
  readonly settings: Settings;
  readonly archives: readonly File[];
  readonly programs: readonly File[];
  readonly disks: readonly DiskImage[];
  /** It stands in for `disks` until something else is run, so that a demo never writes on the user's. */
  readonly demoDisk?: DiskImage;
  readonly demo?: Demo;
  /** Absent while there is no machine. */
  readonly facts?: MachineFacts;
  readonly attached: readonly DiskPicture[];
  readonly activity: Activity;
  readonly status: string;
  readonly isRunning: boolean;
  readonly progress?: { readonly label: string; readonly fraction?: number };
  readonly alerts: readonly Alert[];
  readonly view: ViewName;
  readonly isTracing: boolean;
}

export const RATE_WINDOW = 30_000;
export const NO_ACTIVITY: Activity = { rates: [], trace: [] };

export class Store {
  state: State = {
    settings: DEFAULT_SETTINGS,
    archives: [],
    programs: [],
    disks: [],
    attached: [],
    activity: NO_ACTIVITY,
    status: 'Starting',
    isRunning: false,
    alerts: [],
    view: 'guarded',
    isTracing: true,
  };
  onChange: () => void = () => {};

  update(changes: Partial<State>): void {
    this.state = { ...this.state, ...changes };
    this.onChange();
  }

  alert(alert: Alert): void {
    this.update({ alerts: [...this.state.alerts, alert] });
  }

  dismiss(alert: Alert): void {
    this.update({ alerts: this.state.alerts.filter((other) => other !== alert) });
  }
}

export function withReport(activity: Activity, { counters, guarded, trace }: Report): Activity {
  if (!counters) return activity;
  const { milliseconds, instructions } = counters;
  const elapsed = milliseconds - (activity.counters?.milliseconds ?? 0);
  const perSecond = (1000 * (instructions - (activity.counters?.instructions ?? 0))) / elapsed;
  const rates = elapsed > 0 ? [...activity.rates, { milliseconds, perSecond }] : activity.rates;
  return {
    counters,
    guarded,
    rates: rates.filter((sample) => sample.milliseconds > milliseconds - RATE_WINDOW),
    trace: trace.length > 0 ? [...activity.trace, ...trace].slice(-KEPT_TRACE_LINES) : activity.trace,
  };
}
