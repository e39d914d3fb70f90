import type { Claims } from './machine/claims.js';
import type { Disposable } from './machine/plugin.js';
import { type Token, token } from './machine/token.js';

/** What every system call has. A kernel adds how its calls take arguments and run. */
export interface Syscall {
  readonly name: string;
  readonly number: number;
}

export class SyscallTable<Call extends Syscall = Syscall> {
  private readonly byNumber: (Call | undefined)[] = [];

  constructor(private readonly claims: Claims) {}

  /** @throws CompositionError if another call has this number. */
  add(call: Call): Disposable {
    const claim = this.claims.claim('system call', call.number, call.name);
    this.byNumber[call.number] = call;
    return {
      dispose: (): void => {
        claim.dispose();
        if (this.byNumber[call.number] === call) this.byNumber[call.number] = undefined;
      },
    };
  }

  get(number: number): Call | undefined {
    return this.byNumber[number];
  }

  find(name: string): Call | undefined {
    return this.byNumber.find((call) => call?.name === name);
  }

  list(): Call[] {
    return this.byNumber.filter((call) => call !== undefined);
  }

  /** The plugin that added the call. */
  pluginOf(call: Call): string | undefined {
    return this.claims.holderOf('system call', call.number);
  }
}

export const SYSCALL_TABLE: Token<SyscallTable> = token('core.syscall-table');
