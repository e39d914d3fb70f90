import type { VNode } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { DEMOS } from '../page/demos.js';
import { FilesPanel } from './files-panel.js';
import { MachinePanel } from './machine-panel.js';
import { Pictures } from './pictures.js';
import type { Props } from './props.js';
import { CurrentRate } from './speed.js';

export function App(props: Props): VNode {
  return (
    <>
      <Header {...props} />
      <main>
        <div class="controls">
          <DemoList {...props} />
          <FilesPanel {...props} />
          <MachinePanel {...props} />
        </div>
        <div class="displays">
          <TerminalPanel {...props} />
          <Pictures {...props} />
        </div>
      </main>
      <DropTarget {...props} />
    </>
  );
}

function Header({ playground, state }: Props): VNode {
  const { progress, status, isRunning, alerts } = state;
  return (
    <header>
      <div class="bar">
        <h1>
          emu390 <span>playground</span>
        </h1>
        <p class="status" role="status" data-busy={isRunning || progress !== undefined}>
          {progress?.label ?? status}
        </p>
        <CurrentRate state={state} />
        <button type="button" onClick={() => playground.stop()}>
          Stop
        </button>
        <button type="button" onClick={() => playground.reset()}>
          Reset
        </button>
      </div>
      {progress && <progress aria-label={progress.label} value={progress.fraction ?? 0} />}
      {alerts.map((alert, index) => (
        <div class="alert" key={index}>
          <p role="alert">{alert.message}</p>
          {alert.remedy && (
            <button type="button" onClick={alert.remedy.act}>
              {alert.remedy.label}
            </button>
          )}
          <button type="button" onClick={() => playground.store.dismiss(alert)}>
            Dismiss
          </button>
        </div>
      ))}
    </header>
  );
}

function DemoList({ playground, state }: Props): VNode {
  return (
    <section class="panel demos" aria-labelledby="demos-title">
      <h2 id="demos-title">Demos</h2>
      <ul>
        {DEMOS.map((demo) => (
          <li key={demo.name}>
            <button type="button" aria-current={demo === state.demo} onClick={() => playground.runDemo(demo)}>
              {demo.title}
            </button>
          </li>
        ))}
      </ul>
    </section>
  );
}

function TerminalPanel({ playground }: Props): VNode {
  const element = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    const leave = (): void => document.querySelector<HTMLElement>('[role=tab][aria-selected=true]')?.focus();
    if (element.current) playground.screen.open(element.current, leave);
  }, [playground]);
  return (
    <section class="panel terminal-panel" aria-label="Terminal">
      <div class="screen" ref={element} />
      <p class="keys">F6 leaves the terminal</p>
    </section>
  );
}

/** The whole window takes dropped files. */
function DropTarget({ playground }: Props): VNode {
  const [isShown, setShown] = useState(false);
  useEffect(() => {
    const whenFiles =
      (action: (event: DragEvent, files: File[]) => void) =>
      (event: DragEvent): void => {
        if (!event.dataTransfer?.types.includes('Files')) return;
        event.preventDefault();
        action(event, [...event.dataTransfer.files]);
      };
    document.ondragover = whenFiles(() => setShown(true));
    document.ondragleave = whenFiles(({ relatedTarget }) => setShown(relatedTarget !== null));
    document.ondrop = whenFiles((_, files) => {
      setShown(false);
      playground.addFiles(files);
    });
  }, [playground]);
  return (
    <div class="drop-target" hidden={!isShown}>
      <p>Drop an s390x program, a root tarball or a disk image</p>
    </div>
  );
}
