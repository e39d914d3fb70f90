import type { ComponentChildren, VNode } from 'preact';
import { useRef } from 'preact/hooks';
import { byteSize } from '../format.js';
import type { FileKind } from '../page/file-kind.js';
import { wordsOf } from '../page/words.js';
import type { Props } from './props.js';

export function FilesPanel(props: Props): VNode {
  const { playground, state } = props;
  const { archives, programs, disks, attached } = state;
  return (
    <section class="panel files" aria-labelledby="files-title">
      <h2 id="files-title">Your files</h2>
      <p class="hint">Drop them anywhere. They stay on this computer.</p>
      <div class="buttons">
        <Chooser {...props} kind="program" label="Program" />
        <Chooser {...props} kind="root" label="Root" />
        <Chooser {...props} kind="disk" label="Disk" />
      </div>
      <ul>
        {archives.map((file, index) => (
          <Item
            key={index}
            name={file.name}
            detail={`Root, ${byteSize(file.size)}`}
            remove={() => playground.removeArchive(file)}
          >
            {index === archives.length - 1 && (
              <button type="button" onClick={() => playground.openShell()}>
                New shell
              </button>
            )}
          </Item>
        ))}
        {programs.map((file) => (
          <Item
            key={file.name}
            name={file.name}
            detail={`In /root, ${byteSize(file.size)}`}
            remove={() => playground.removeProgram(file)}
          >
            <RunForm {...props} name={file.name} />
          </Item>
        ))}
        {disks.map((disk) => {
          const device = attached.find(({ id }) => id === disk.id)?.device;
          const detail = `${device ? `/dev/${device}` : 'Not attached'}, ${byteSize(disk.size)}${disk.isUnsaved ? ', changed' : ''}`;
          return (
            <Item key={disk.id} name={disk.name} detail={detail} remove={() => playground.removeDisk(disk)}>
              <button type="button" aria-label={`Download ${disk.name}`} onClick={() => playground.download(disk)}>
                Download
              </button>
            </Item>
          );
        })}
      </ul>
    </section>
  );
}

function Chooser({ playground, kind, label }: Props & { kind: FileKind; label: string }): VNode {
  const input = useRef<HTMLInputElement>(null);
  const add = (): void => {
    if (!input.current?.files?.length) return;
    playground.addFiles([...input.current.files], kind);
    // Choosing the same file again should count too.
    input.current.value = '';
  };
  return (
    <>
      <button type="button" onClick={() => input.current?.click()}>
        {label}…
      </button>
      <input type="file" multiple hidden ref={input} onChange={add} />
    </>
  );
}

interface ItemProps {
  readonly name: string;
  readonly detail: string;
  readonly children?: ComponentChildren;
  remove(): void;
}

function Item({ name, detail, remove, children }: ItemProps): VNode {
  return (
    <li>
      <div class="item">
        <p>
          <strong>{name}</strong>
          <span class="hint">{detail}</span>
        </p>
        <button type="button" class="quiet" aria-label={`Remove ${name}`} onClick={remove}>
          ×
        </button>
      </div>
      {children}
    </li>
  );
}

function RunForm({ playground, name }: Props & { name: string }): VNode {
  const input = useRef<HTMLInputElement>(null);
  const run = (event: Event): void => {
    event.preventDefault();
    playground.runProgram(name, wordsOf(input.current?.value ?? ''));
  };
  return (
    <form onSubmit={run}>
      <input
        ref={input}
        aria-label={`Arguments for ${name}`}
        placeholder="Arguments"
        spellcheck={false}
        autocapitalize="off"
      />
      <button type="submit" aria-label={`Run ${name}`}>
        Run
      </button>
    </form>
  );
}
