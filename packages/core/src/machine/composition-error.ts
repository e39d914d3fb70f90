export type CompositionFault =
  'duplicate-plugin' | 'missing-plugin' | 'missing-service' | 'cycle' | 'conflict' | 'plugin-failed';

/** A set of plugins cannot form a machine, or one of them threw. */
export class CompositionError extends Error {
  override readonly name: string = 'CompositionError';

  constructor(
    readonly code: CompositionFault,
    /** The plugins at fault. */
    readonly plugins: readonly string[],
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

export function isCompositionError(error: unknown): error is CompositionError {
  return error instanceof Error && error.name === 'CompositionError';
}

/** Wraps what `plugin` threw while doing `activity`, unless the error already names a plugin. */
export function blamePlugin(plugin: string, activity: string, error: unknown): CompositionError {
  if (isCompositionError(error)) return error;
  const reason = error instanceof Error ? error.message : String(error);
  const message = `plugin "${plugin}" failed ${activity}: ${reason}`;
  return new CompositionError('plugin-failed', [plugin], message, { cause: error });
}
