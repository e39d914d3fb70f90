/** `import()`. The launcher supplies it, as code that V8 restores from a cache cannot import by itself. */
export type ImportModule = (url: string) => Promise<{ default?: unknown }>;

/** What the script that starts the command does for it. */
export interface Launcher {
  readonly importModule: ImportModule;
  /** Called at the end of a run, when the functions that it needs have been compiled. */
  keepBytecode?(): void;
}
