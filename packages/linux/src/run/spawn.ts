import type { Disposable } from '@emu390/core';
import type { Kernel } from '../kernel.js';
import type { Job } from '../process/job.js';
import type { ExitStatus } from '../process/process.js';
import type { Task } from '../process/task.js';
import { describeCrash } from './crash-report.js';
import { createFirstTask } from './first-task.js';
import { launch } from './launch.js';
import type { RunningProgram, RunOptions, RunResult } from './options.js';
import { StandardFiles } from './standard-files.js';

const KILLED_BY_SIGNAL = 128;
/** In place of 0, if changes to a mapped file or disk could not be saved. */
const LOST_DATA = 125;
/** Milliseconds that busy descendants may go on after the program has ended, as `cat` must in `tee >(cat)`. */
const GRACE_PERIOD = 2000;

export function spawn(kernel: Kernel, options: RunOptions): RunningProgram {
  const { signal, timeLimit } = options;
  signal?.throwIfAborted();
  if (timeLimit !== undefined && !(timeLimit >= 0))
    throw new RangeError(`timeLimit must be milliseconds, not ${timeLimit}`);
  const task = createFirstTask(kernel, options);
  const { job } = task.process;
  const files = new StandardFiles(task, (error) => job.failed.emit(error));
  try {
    launch(task, options);
    files.open(options);
  } catch (error) {
    job.kill();
    files.finish();
    throw error;
  }
  kernel.scheduler.wake(task);
  return { process: task.process, finished: supervise(task, files, options) };
}

/** Waits for the job to end, or to be aborted, and then removes every trace of it. */
async function supervise({ kernel, process }: Task, files: StandardFiles, options: RunOptions): Promise<RunResult> {
  const { job } = process;
  let crash: string | undefined;
  const keepingAlive = kernel.scheduler.keepAlive();
  const held: Disposable[] = [
    keepingAlive,
    kernel.events.fatalSignal.subscribe((victim, info) => {
      if (victim.process === process) crash = describeCrash(victim, info);
    }),
  ];
  try {
    const { code, signal } = await new Promise<ExitStatus>((resolve, reject) => {
      const abort = (reason: unknown): void => {
        reject(reason);
        // The caller may be a listener in the middle of a system call, so the tasks only stop here and die below.
        for (const member of job.processes) for (const task of member.tasks) task.pause();
      };
      const ended = (): void => {
        job.kill();
        // Otherwise the scheduler would set a timer only to clear it, and a host's first one is slow.
        if (files.isDrained) keepingAlive.dispose();
        files.drained().then(() => resolve(process.exitStatus as ExitStatus));
      };
      held.push(job.failed.subscribe(abort), ...watchLimits(kernel, options, abort));
      held.push(process.exited.subscribe(() => held.push(whenQuiet(kernel, job, ended))));
    });
    const hasLostData = kernel.vfs.takeLoss();
    const status = signal ? KILLED_BY_SIGNAL + signal : code || (hasLostData ? LOST_DATA : 0);
    return { code, signal, status, crash, ...files.finish() };
  } catch (error) {
    files.finish();
    throw error;
  } finally {
    job.kill();
    for (const resource of held) resource.dispose();
  }
}

function watchLimits(
  { clock, timers }: Kernel,
  { signal, timeLimit }: RunOptions,
  abort: (reason: unknown) => void,
): Disposable[] {
  const onAbort = (): void => abort(signal?.reason);
  signal?.addEventListener('abort', onAbort);
  const listening = { dispose: (): void => signal?.removeEventListener('abort', onAbort) };
  if (timeLimit === undefined) return [listening];
  const onTimeout = (): void =>
    abort(new DOMException(`the program ran for more than ${timeLimit} ms`, 'TimeoutError'));
  return [listening, timers.at(clock.monotonic() + timeLimit, onTimeout)];
}

/** Calls back between two tasks, once none of the job's can run or the grace period is over. */
function whenQuiet({ clock, timers }: Kernel, job: Job, callback: () => void): Disposable {
  const end = clock.monotonic() + GRACE_PERIOD;
  const check = (): void => {
    const isBusy = [...job.processes].some(({ tasks }) => tasks.some((task) => task.canRun));
    if (isBusy && clock.monotonic() < end) timer = timers.at(clock.monotonic(), check);
    else callback();
  };
  let timer = timers.at(clock.monotonic(), check);
  return { dispose: (): void => timer.dispose() };
}
