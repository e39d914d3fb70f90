import { isSystemError } from '../errno.js';
import { isMemoryFault } from '../memory/guest-memory.js';
import { blamePlugin, CompositionError } from './composition-error.js';
import type { Disposable } from './plugin.js';
import { type Token, token } from './token.js';

/** One plugin's exclusive hold on a system call, an opcode, a device number or the like. */
export interface Claim {
  /** What sort of thing is held, such as `system call`. */
  readonly kind: string;
  /** What two plugins cannot both hold, such as `378`. */
  readonly key: string | number;
  /** What the holder calls it, such as `s390_guarded_storage`. */
  readonly label: string;
  readonly plugin: string;
}

/** The holder of whatever is claimed while no plugin is being activated. */
export const EMBEDDER = 'embedder';

/** Records which plugin added what, so that a conflict names both and a listing can say what each adds. */
export class Claims {
  private readonly byKind = new Map<string, Map<string | number, Claim>>();
  private activePlugin = EMBEDDER;

  /** @throws CompositionError if `key` is already held. */
  claim(kind: string, key: string | number, label: string): Claim & Disposable {
    const held = this.byKind.get(kind) ?? new Map<string | number, Claim>();
    this.byKind.set(kind, held);
    const plugin = this.activePlugin;
    const rival = held.get(key);
    if (rival) {
      const message = `${kind} ${key} is claimed twice: by "${rival.plugin}" (${rival.label}) and by "${plugin}" (${label})`;
      throw new CompositionError('conflict', [rival.plugin, plugin], message);
    }
    const claim = { kind, key, label, plugin, dispose: (): void => void (held.get(key) === claim && held.delete(key)) };
    held.set(key, claim);
    return claim;
  }

  holderOf(kind: string, key: string | number): string | undefined {
    return this.byKind.get(kind)?.get(key)?.plugin;
  }

  list(): Claim[] {
    return [...this.byKind.values()].flatMap((held) => [...held.values()]);
  }

  /** The plugin that is being activated, if any. */
  get claimant(): string | undefined {
    return this.activePlugin === EMBEDDER ? undefined : this.activePlugin;
  }

  /**
   * Wraps a plugin's callback so that what it throws names the plugin. Errors that are meant for the guest pass.
   * @param plugin By default the one that is being activated. The embedder's own errors pass too.
   */
  blaming<Args extends unknown[], Result>(
    activity: string,
    callback: (...args: Args) => Result,
    plugin: string = this.activePlugin,
  ): (...args: Args) => Result {
    if (plugin === EMBEDDER) return callback;
    return (...args) => {
      try {
        return callback(...args);
      } catch (error) {
        throw isSystemError(error) || isMemoryFault(error) ? error : blamePlugin(plugin, activity, error);
      }
    };
  }

  /** Credits `plugin` with the claims that `action` makes. */
  onBehalfOf<Result>(plugin: string, action: () => Result): Result {
    const previous = this.activePlugin;
    this.activePlugin = plugin;
    try {
      return action();
    } finally {
      this.activePlugin = previous;
    }
  }
}

export const CLAIMS: Token<Claims> = token('core.claims');
