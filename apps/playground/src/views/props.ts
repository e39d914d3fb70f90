import type { Playground } from '../page/playground.js';
import type { State } from '../page/state.js';

export interface Props {
  readonly playground: Playground;
  readonly state: State;
}
