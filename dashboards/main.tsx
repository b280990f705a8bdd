import { render } from 'preact';
import { Ward } from './live/ward.js';
import { App } from './shell/app.js';
import { ignoreDoubleTaps } from './shell/double-tap.js';
import { Guard } from './shell/guard.js';
import { WardContext } from './shell/hooks.js';
import { applyTheme, PREFERENCE_EVENT } from './shell/preferences.js';
import { SignedOut, signOutWithOtherTabs } from './shell/sign-out.js';
import './styles/base.css';
import './styles/shell.css';
import './styles/paper.css';
import './styles/ward.css';
import './styles/bed.css';
import './styles/panels.css';
import './styles/views.css';
import './styles/trends.css';
import './styles/cart.css';
import './styles/review.css';
import './styles/print.css';
import './styles/summary.css';

const ward = new Ward(redraw);

/** Text is redrawn from the top a few times a second. Waveforms draw themselves, once a frame. */
function redraw(): void {
  applyTheme();
  render(
    <WardContext.Provider value={ward}>
      <Guard fallback={<p class="empty">This page has failed, and shows no alerts. It keeps trying.</p>}>
        {ward.link.loss === 'signed-out' ? <SignedOut /> : <App />}
      </Guard>
    </WardContext.Provider>,
    document.getElementById('app') as HTMLElement,
  );
}

ignoreDoubleTaps();
signOutWithOtherTabs(ward.link);
addEventListener('hashchange', redraw);
addEventListener(PREFERENCE_EVENT, redraw);
// The browser would otherwise open a dropped file in place of the monitor.
addEventListener('dragover', (event) => event.dataTransfer?.types.includes('Files') && event.preventDefault());
addEventListener('drop', (event) => {
  if (!event.dataTransfer?.files.length) return;
  event.preventDefault();
  ward.tell("To use a 12-lead file, drop it on the dashed box of the bed's Calibration tab.", true);
});
redraw();
