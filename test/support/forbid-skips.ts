import type { Reporter, TestModule } from 'vitest/node';

/** Fails a run in which any test was skipped, so that a missing tool cannot turn CI green. */
export default class ForbidSkips implements Reporter {
  onTestRunEnd(modules: readonly TestModule[]): void {
    const testsThat = (state: 'passed' | 'failed' | 'skipped'): string[] =>
      modules.flatMap((module) => [...module.children.allTests(state)].map((test) => test.fullName));
    const skipped = testsThat('skipped');
    for (const name of skipped) console.error(`Skipped, which CI does not allow: ${name}`);
    if (skipped.length > 0) process.exitCode = 1;
    console.log(
      `${testsThat('passed').length} passed, ${testsThat('failed').length} failed, ${skipped.length} skipped`,
    );
  }
}
