import type { ComponentChildren, VNode } from 'preact';
import type { Alert, Contact } from '../../src/messages/monitoring.js';
import type { DeviceStatus, PatientState } from '../../src/messages/status.js';
import { type Bed, hasEnded, type Readings } from '../live/bed.js';
import { Icon, type IconName } from './icon.js';
import { alertTitle, clock, LAPSE_TITLES } from './words.js';

export type Tone = 'good' | 'busy' | 'warn' | 'bad' | 'quiet';

/** Each tone has its own shape, so that none rests on colour. */
export const TONE_ICONS: Record<Tone, IconName> = {
  good: 'check',
  busy: 'waiting',
  warn: 'warning',
  bad: 'blocked',
  quiet: 'freeze',
};

export function Badge({ tone, text }: { tone: Tone; text: string }): VNode {
  return (
    <span class={`badge row ${tone}`}>
      <Icon name={TONE_ICONS[tone]} />
      {text}
    </span>
  );
}

const STATES: Record<PatientState, [Tone, string]> = {
  'no-signal': ['bad', 'No signal'],
  'needs-reference': ['warn', 'Not calibrated'],
  calibrating: ['busy', 'Calibrating'],
  streaming: ['good', 'Streaming'],
  degraded: ['warn', 'Degraded'],
  ended: ['quiet', 'Stay ended'],
};

/** What speaks against leads that the gateway trusts. */
export function calibrationDoubt({ status, calibration }: Readings): string | undefined {
  if (status.source === 'personal' && calibration?.warnings.length) return 'Check calibration';
  return status.limitedView ? 'Limited view' : undefined;
}

/** The state, unless it may no longer hold. A stream gets its tick only where nothing speaks against it. */
function stateWords(bed: Bed): readonly [Tone, string] {
  const { state, trusted, standby } = bed.status;
  const lapse = bed.lapse();
  if (lapse) return ['bad', LAPSE_TITLES[lapse.kind]];
  if (standby) return ['quiet', `Standby until ${clock(standby.until).slice(0, 5)}`];
  if (state !== 'streaming') return STATES[state] ?? ['quiet', state];
  const doubt = trusted ? calibrationDoubt(bed) : 'Not trusted';
  return doubt ? ['warn', doubt] : STATES.streaming;
}

export function StateBadge({ bed }: { bed: Bed }): VNode {
  const [tone, text] = stateWords(bed);
  return <Badge tone={tone} text={text} />;
}

export const DEVICE_STATES: Record<DeviceStatus['state'], [Tone, string]> = {
  connecting: ['busy', 'Connecting'],
  streaming: ['good', 'Streaming'],
  lost: ['bad', 'Lost'],
  detached: ['quiet', 'Detached'],
  stopped: ['quiet', 'Stopped'],
};

const CONTACTS: Record<Contact, [Tone, string]> = {
  good: ['good', 'good'],
  absent: ['bad', 'no signal'],
  flat: ['bad', 'flat'],
  clipped: ['bad', 'clipped'],
  noisy: ['warn', 'noisy'],
  mains: ['warn', 'mains hum'],
};

/** `contact` is left out where the last report is no longer current. */
export function ContactBadge({ name, contact }: { name: string; contact?: Contact }): VNode {
  const [tone, text] = (contact && CONTACTS[contact]) ?? ['quiet', 'unknown'];
  return <Badge tone={tone} text={`${name} ${text}`} />;
}

const MARKS = { high: '!!!', medium: '!!', low: '!' } as const;

interface AlertTagProps {
  alert: Alert;
  /** Follows the title, and gives way before it does. */
  where?: ComponentChildren;
  children?: ComponentChildren;
}

/** An alert's priority and title, in the colour of that priority. */
export function AlertTag({ alert, where, children }: AlertTagProps): VNode {
  const { priority, acknowledged } = alert;
  return (
    <span class={`alert row ${priority} ${acknowledged ? 'acknowledged' : ''} ${hasEnded(alert) ? 'ended' : ''}`}>
      <span class="priority row" role="img" aria-label={`${priority} priority${acknowledged ? ', acknowledged' : ''}`}>
        {MARKS[priority]}
        {acknowledged && <Icon name="check" />}
      </span>
      <span class="cut">
        {alertTitle(alert)} {where}
      </span>
      {children}
    </span>
  );
}
