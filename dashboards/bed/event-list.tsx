import type { VNode } from 'preact';
import type { PatientEvent } from '../../src/messages/monitoring.js';
import type { Bed } from '../live/bed.js';
import { clock } from '../shell/words.js';
import { EcgLink } from './ecg-link.js';

const EVENT_WORDS: Record<PatientEvent['type'], string> = {
  'alert-start': 'Alert',
  'alert-end': 'Alert ended',
  'alert-acknowledged': 'Acknowledged',
  'episode-start': 'Episode began',
  'episode-end': 'Episode',
  calibration: 'Calibration',
  comparison: 'Comparison',
  mark: 'Mark',
  'stay-changed': 'Stay',
  'stay-ended': 'Stay ended',
  command: 'Action',
  'device-replaced': 'Spare',
  standby: 'Standby',
  'other-person': 'Other person?',
  'clock-step': 'Clock',
  stall: 'Stall',
};

/** Where an event's ECG is: at the episode or the alert's cause, which began before the event was raised. */
function causeOf(event: PatientEvent): { t: number; lastedMs?: number; event: string } {
  if ('episode' in event) {
    const { id, from, to } = event.episode;
    return { t: from, lastedMs: to - from, event: id };
  }
  const { onset = event.t, lastedMs } = 'alert' in event ? event.alert : {};
  return { t: onset, lastedMs, event: event.id };
}

function EventItem({ bed, event }: { bed: Bed; event: PatientEvent }): VNode {
  const words = (
    <>
      <time>{clock(event.t)}</time>
      <b>{EVENT_WORDS[event.type] ?? event.type}</b>
      <span class="hint">
        <bdi>{event.text}</bdi> {'by' in event && event.by && <bdi>({event.by})</bdi>}
      </span>
    </>
  );
  return (
    <li>
      <EcgLink bed={bed} {...causeOf(event)} class="wrap" otherwise={<div class="wrap">{words}</div>}>
        {words}
      </EcgLink>
    </li>
  );
}

/** The latest events that this page has heard of, newest first. */
export function EventList({ bed, most }: { bed: Bed; most?: number }): VNode {
  return (
    <ol class="events" aria-label="Latest events">
      {bed.events.slice(0, most).map((event) => (
        <EventItem key={event.id} bed={bed} event={event} />
      ))}
    </ol>
  );
}
