import '@xterm/xterm/css/xterm.css';
import './styles/base.css';
import './styles/layout.css';
import './styles/pictures.css';
import { render } from 'preact';
import { Playground } from './page/playground.js';
import { App } from './views/app.js';

const playground = new Playground();
const draw = (): void =>
  render(
    <App playground={playground} state={playground.store.state} />,
    document.getElementById('playground') as Element,
  );

playground.store.onChange = draw;
draw();
playground.reset();

addEventListener('beforeunload', (event) => {
  if (playground.store.state.disks.some(({ isUnsaved }) => isUnsaved)) event.preventDefault();
});
