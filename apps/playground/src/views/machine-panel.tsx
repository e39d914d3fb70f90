import type { VNode } from 'preact';
import { useRef } from 'preact/hooks';
import { CPU_MODELS, ENGINES, HARDWARE, PLUGINS, type PluginName } from '../settings.js';
import type { Props } from './props.js';

export function MachinePanel(props: Props): VNode {
  return (
    <section class="panel machine" aria-labelledby="machine-title">
      <h2 id="machine-title">Machine</h2>
      <p class="hint">A change builds a new machine. Disks keep their contents; a root is unpacked again.</p>
      <div class="choices">
        <Choice {...props} setting="cpu" label="CPU model" options={CPU_MODELS} />
        <Choice {...props} setting="engine" label="Engine" options={ENGINES} />
        <Choice {...props} setting="hardware" label="Runs under" options={HARDWARE} />
      </div>
      <ul aria-label="Plugins">
        {(Object.keys(PLUGINS) as PluginName[]).map((name) => (
          <PluginSwitch {...props} key={name} name={name} />
        ))}
      </ul>
    </section>
  );
}

interface ChoiceProps extends Props {
  readonly setting: 'cpu' | 'engine' | 'hardware';
  readonly label: string;
  readonly options: Readonly<Record<string, string>>;
}

function Choice({ playground, state, setting, label, options }: ChoiceProps): VNode {
  return (
    <>
      <label for={setting}>{label}</label>
      <select
        id={setting}
        value={state.settings[setting]}
        onChange={({ currentTarget }) => playground.configure({ [setting]: currentTarget.value })}
      >
        {Object.entries(options).map(([value, text]) => (
          <option key={value} value={value}>
            {text}
          </option>
        ))}
      </select>
    </>
  );
}

function PluginSwitch({ playground, state, name }: Props & { name: PluginName }): VNode {
  const { plugins } = state.settings;
  const isOn = plugins.includes(name);
  // It is kept while there is no machine, so that no switch moves from under the pointer.
  const additions = useRef('');
  additions.current = state.facts?.additions[name] ?? additions.current;
  const toggle = (): void =>
    playground.configure({ plugins: isOn ? plugins.filter((other) => other !== name) : [...plugins, name] });
  return (
    <li>
      <label class="plugin">
        <input type="checkbox" role="switch" checked={isOn} aria-checked={isOn} onChange={toggle} />
        <span>
          <code>{name}</code>
          <span class="hint">{PLUGINS[name]}</span>
          <span class="hint">{additions.current}</span>
        </span>
      </label>
    </li>
  );
}
