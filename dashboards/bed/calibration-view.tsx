import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { limitedViewAdvice } from '../../calibration/directions.js';
import { isWiringWarning } from '../../calibration/miswirings.js';
import { describeOrigin } from '../../src/messages/calibration-method.js';
import type { Bed } from '../live/bed.js';
import { ContactBadge, TONE_ICONS, type Tone } from '../shell/badges.js';
import { CommandButton } from '../shell/controls.js';
import { Icon } from '../shell/icon.js';
import { Select } from '../shell/select.js';
import { dateAndClock, LAPSE_TITLES, lapseDetail } from '../shell/words.js';
import { CartPanel } from './cart-panel.js';
import { Comparison } from './comparison.js';
import { SharedReferenceButton } from './shared-reference.js';
import { PLACEMENTS, Torso } from './torso.js';

type System = keyof typeof PLACEMENTS;

const PHASES = {
  settling: 'Waiting for the signals to settle',
  collecting: 'Recording the signals to fit on',
  scoring: 'Recording a second interval to test the fit on',
  searching: 'Searching the inputs for the 12-lead file',
  fitting: 'Fitting',
} as const;

/** The one thing that the person at the bedside should know or do now. */
function nextStep(bed: Bed): [Tone, string, string] {
  const { state, detail, calibrating, source, referenceAttached, refusal } = bed.status;
  const { calibrationWanted, referenceMatch, awaitsRefit } = bed.status;
  const lapse = bed.lapse();
  if (lapse) return ['bad', LAPSE_TITLES[lapse.kind], lapseDetail(lapse)];
  if (state === 'ended') return ['quiet', 'The stay has ended', detail];
  if (!bed.hasInputs) return ['good', 'No calibration is needed', 'All twelve leads are measured.'];
  if (calibrating && state === 'calibrating') {
    const attempt = calibrating.attempt > 1 ? ` (attempt ${calibrating.attempt})` : '';
    return ['busy', 'Calibrating. Keep the patient still', `${PHASES[calibrating.phase]}${attempt}.`];
  }
  if (referenceMatch === 'mismatched') {
    const title = calibrationWanted
      ? 'Waiting for the reference to be on this patient'
      : 'The reference is not on this patient';
    const meanwhile = source === 'personal' ? ' The earlier calibration stays in use meanwhile.' : '';
    return ['warn', title, `It shows other heartbeats than the patches do. Check whom it is on.${meanwhile}`];
  }
  if (awaitsRefit) return ['warn', `The leads are not yet fitted to the spare for ${awaitsRefit.join(', ')}`, detail];
  if (state === 'no-signal' || state === 'degraded') return ['warn', 'Check the electrodes', detail];
  if (source !== 'personal') {
    const isWired = bed.status.devices.some(({ role }) => role === 'reference');
    const cure = isWired ? 'Attach the 12-lead reference' : 'Take a 12-lead ECG';
    return ['warn', referenceAttached ? 'Check every contact' : cure, detail];
  }
  if (calibrationWanted) return [refusal ? 'warn' : 'busy', 'Waiting for a 12-lead ECG to calibrate again', detail];
  if (refusal) return ['warn', 'The earlier calibration is still in use', detail];
  return verdictOf(bed);
}

/** r is largely memory of the resting beat, so what decides is the wiring and what the inputs can see. */
function verdictOf({ calibration, status }: Bed): [Tone, string, string] {
  const { warnings = [], coverage, leastSeen } = calibration ?? {};
  const when = status.referenceAttached ? ' before you remove the reference' : '';
  const isWired = (calibration?.method ?? 'wired') === 'wired';
  const origin = calibration && !isWired ? ` ${describeOrigin(calibration, dateAndClock)}` : '';
  const share =
    typeof coverage === 'number'
      ? `${origin} These inputs recover ${Math.round(100 * coverage)} % of any heart's 12 leads.`
      : '';
  const limit = status.limitedView ? ` ${limitedViewAdvice(leastSeen)}` : '';
  if (warnings.length > 0) return ['warn', `Check the calibration${when}`, warnings.join(' ') + share + limit];
  if (limit) return ['warn', 'Calibrated, with a limited view', share + limit];
  if (!status.trusted) return ['warn', 'Calibrated, and not trusted just now', status.detail];
  if (calibration?.r === null) return ['warn', 'Calibrated, without a score', share];
  if (!isWired) return ['good', 'Calibrated', `${share} Leave the patches exactly where they are.`];
  const title = status.referenceAttached
    ? 'Calibrated. You can remove the reference'
    : 'Calibrated, and the reference is off';
  return ['good', title, `${share} Leave the other electrodes exactly where they are.`];
}

/** Only where there is a calibration to go back to. */
function CancelCalibration({ bed }: { bed: Bed }): VNode | null {
  if (!bed.calibration || !bed.status.calibrationWanted) return null;
  return (
    <CommandButton bed={bed} sends={{ command: 'recalibrate', on: false }} done="The earlier calibration stays in use.">
      Cancel
    </CommandButton>
  );
}

export function CalibrationView({ bed }: { bed: Bed }): VNode {
  const { calibrating, leadSystem, devices } = bed.status;
  const [system, setSystem] = useState(Object.hasOwn(PLACEMENTS, leadSystem) ? (leadSystem as System) : '12-lead');
  const [tone, title, detail] = nextStep(bed);
  return (
    <>
      <section class={`next-step ${tone}`}>
        <h2 class="row" aria-live="polite">
          <Icon name={TONE_ICONS[tone]} />
          {title}
        </h2>
        <p>{detail}</p>
        {calibrating && tone === 'busy' && <progress aria-label="Progress" value={calibrating.progress} />}
        {bed.calibration?.warnings.some((text) => isWiringWarning(text) && detail.includes(text)) && (
          <CommandButton bed={bed} sends={{ command: 'confirm-wiring' }}>
            I checked the wiring
          </CommandButton>
        )}
        <CancelCalibration bed={bed} />
        <SharedReferenceButton bed={bed} />
      </section>
      {bed.hasInputs && bed.status.state !== 'ended' && <CartPanel key={bed.status.stay} bed={bed} />}
      <div class="guide">
        <section class="panel placement">
          <h2 class="row">
            Electrodes
            <Select
              label="Lead system"
              value={system}
              values={Object.keys(PLACEMENTS) as System[]}
              wording={(each) => PLACEMENTS[each].title}
              onChange={setSystem}
            />
          </h2>

          {(['input', 'reference'] as const).map((role) => {
            const own = devices.filter((device) => device.role === role);
            const channels = own.flatMap((device) => (device.state === 'detached' ? [] : device.channels));
            return (
              own.length > 0 && (
                <div key={role}>
                  <h3>
                    Contact of the {role === 'input' ? 'inputs' : 'reference'}{' '}
                    <small>{channels.length === 0 && 'not attached'}</small>
                  </h3>
                  <p class="wrap">
                    {channels.map(({ name, contact }) => (
                      <ContactBadge key={name} name={name} contact={bed.outage() ? undefined : contact} />
                    ))}
                  </p>
                </div>
              )
            );
          })}
          <Torso placement={PLACEMENTS[system]} />
        </section>
        {bed.hasInputs && <Comparison bed={bed} />}
      </div>
    </>
  );
}
