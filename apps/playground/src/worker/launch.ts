import { isLaunchError, type Kernel, type RunningProgram, type RunOptions } from '@emu390/linux';
import type { Launch } from '../protocol.js';
import { HOME } from './files.js';

const ENVIRONMENT = {
  PATH: '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin',
  HOME,
  TERM: 'xterm-256color',
};

/** @throws Error with the command line's words for why the program cannot start. */
export function spawn(kernel: Kernel, launch: Launch, options: Omit<RunOptions, 'program'>): RunningProgram {
  const start = (what: RunOptions): RunningProgram =>
    kernel.spawn({ ...options, env: ENVIRONMENT, cwd: HOME, ...what });
  try {
    if (launch.kind === 'demo') return start({ program: launch.program, argv0: launch.name });
    if (launch.kind === 'program') return start({ program: launch.name, args: launch.args });
    try {
      return start({ program: '/bin/bash' });
    } catch {
      return start({ program: '/bin/sh' });
    }
  } catch (error) {
    const lacksLoader = isLaunchError(error) && error.reason === 'missing-loader';
    throw lacksLoader ? new Error(`${error.message}; add a root that has it (see emu390 rootfs create)`) : error;
  }
}
