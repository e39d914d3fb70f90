import { PAGE_SIZE } from '@emu390/core';
import { Host, Prot, Sys } from '../host/host.js';
import { processImage } from '../image.prebuilt.js';
import { ARENA_MAGIC } from '../layout.js';
import { FEATURES } from '../routines/features.js';
import { HandlerPage, SIGBUS, SIGSEGV } from '../routines/signal-handler.js';

/** `struct sigaction`, in doublewords. */
const Action = { handler: 0, flags: 17, length: 19 } as const;
const [SA_SIGINFO, SA_ONSTACK] = [4n, 0x0800_0000n];
const [AT_HWCAP2, HWCAP2_FSGSBASE] = [26, 2];

export interface PreparedHost {
  readonly host: Host;
  readonly canWriteSegmentBase: boolean;
}

let prepared: PreparedHost | undefined;

/**
 * Checks the host, and gives its process the signal handler unless another thread or copy of this package has.
 * @throws Error that says what the host lacks.
 */
export function prepareHost(): PreparedHost {
  if (prepared) return prepared;
  if (process.platform !== 'linux' || process.arch !== 'x64') {
    throw new Error(`the native engine needs Linux on x86-64, not ${process.platform} on ${process.arch}`);
  }
  const host = new Host();
  const page = host.reserve(PAGE_SIZE, Prot.readWrite | Prot.execute);
  if (page < 0) throw host.failure('executable memory');
  const { code, featureTest } = processImage();
  const memory = host.view(page, PAGE_SIZE);
  new Uint8Array(memory).set(code);
  const missing = host.functionAt(page + featureTest, 'int', [])();
  if (missing) throw new Error(`the processor lacks ${Object.keys(FEATURES)[missing - 1]}`);
  if (installHandler(host, page, new DataView(memory)))
    host.syscall(Sys.mprotect, page, PAGE_SIZE, Prot.read | Prot.execute);
  else host.syscall(Sys.munmap, page, PAGE_SIZE);
  const capabilities = host.cFunction('getauxval', 'uint32', ['int64'])(AT_HWCAP2);
  prepared = { host, canWriteSegmentBase: (capabilities & HWCAP2_FSGSBASE) !== 0 };
  return prepared;
}

/** The handler stays for the life of the process, since others may have chained to it. @returns Whether it was needed. */
function installHandler(host: Host, page: number, contents: DataView): boolean {
  const sigaction = host.cFunction('sigaction', 'int', ['int', 'void *', 'void *']);
  let isUsed = false;
  for (const signal of [SIGSEGV, SIGBUS] as const) {
    const action = new BigUint64Array(Action.length);
    sigaction(signal, null, action);
    if (isOurs(host, Number(action[Action.handler]))) continue;
    contents.setBigUint64(HandlerPage.previous[signal], action[Action.handler], true);
    action.fill(0n);
    action[Action.handler] = BigInt(page + HandlerPage.code);
    action[Action.flags] = SA_SIGINFO | SA_ONSTACK;
    if (sigaction(signal, action, null) < 0) throw host.failure('a signal handler');
    isUsed = true;
  }
  return isUsed;
}

function isOurs(host: Host, handler: number): boolean {
  if (handler % PAGE_SIZE !== HandlerPage.code) return false;
  return new Int32Array(host.view(handler - HandlerPage.code, 4))[HandlerPage.magic] === ARENA_MAGIC;
}
