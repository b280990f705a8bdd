import type { VNode } from 'preact';
import type { EndedAlert } from '../../src/messages/monitoring.js';
import { type Bed, hasEnded } from '../live/bed.js';
import { AlertTag } from '../shell/badges.js';
import { Button, CommandButton } from '../shell/controls.js';
import { Panel } from '../shell/parts.js';
import { alertTitle, clock } from '../shell/words.js';
import { EcgLink } from './ecg-link.js';
import { EventList } from './event-list.js';
import { deviceOf, ReplaceButton } from './replace-device.js';

const RECENT_EVENTS = 5;

function endWords({ until, times }: EndedAlert): string {
  const end =
    until === null ? 'Monitoring stopped while it was active.' : `It ended at ${clock(until)}, unacknowledged.`;
  return times > 1 ? `${end} It is the worst of ${times} like it.` : end;
}

export function AlertsPanel({ bed, isBesideFrozen }: { bed: Bed; isBesideFrozen: boolean }): VNode {
  const { alerts } = bed;
  const isKnown = !bed.outage();
  return (
    <Panel
      title={isBesideFrozen && isKnown ? 'Live alerts' : 'Alerts'}
      note={isKnown ? alerts.length === 0 && 'none' : alerts.length > 0 ? 'last known' : 'unknown'}
      class="alerts-panel"
    >
      {alerts.length > 0 && (
        <ul class="stack">
          {alerts.map((alert) => (
            <li key={alert.id} class="stack">
              <AlertTag alert={alert}>
                <time>{clock(alert.since)}</time>
              </AlertTag>
              <p>{alert.text}</p>
              {alert.acknowledgedBy && (
                <p class="hint">
                  Acknowledged by <bdi>{alert.acknowledgedBy}</bdi>.
                </p>
              )}
              {hasEnded(alert) && <p class="hint">{endWords(alert)}</p>}
              <div class="buttons">
                <EcgLink
                  bed={bed}
                  t={alert.onset ?? alert.since}
                  lastedMs={alert.lastedMs}
                  event={alert.id}
                  class="button"
                  label={`Show ECG of ${alertTitle(alert)}`}
                >
                  Show ECG
                </EcgLink>
                {!alert.acknowledged && (
                  <CommandButton
                    bed={bed}
                    sends={{ command: 'acknowledge', alert: alert.id }}
                    aria-label={`Acknowledge ${alertTitle(alert)}`}
                  >
                    Acknowledge
                  </CommandButton>
                )}
                <ReplaceButton bed={bed} device={deviceOf(bed, alert)} />
                {alert.confirmable && !hasEnded(alert) && (
                  <CommandButton bed={bed} sends={{ command: 'confirm-wearer' }}>
                    It is this wearer
                  </CommandButton>
                )}
              </div>
            </li>
          ))}
        </ul>
      )}
      {alerts.length === 0 && <EventList bed={bed} most={RECENT_EVENTS} />}
    </Panel>
  );
}

/** On a narrow screen the panel follows the trace. This names its alerts before the trace, and leads to them. */
export function AlertsInBrief({ bed: { alerts } }: { bed: Bed }): VNode | null {
  if (alerts.length === 0) return null;
  return (
    <Button class="alerts-in-brief" onClick={() => document.querySelector('.alerts-panel')?.scrollIntoView()}>
      <span class="wrap grow">
        {alerts.map((alert) => (
          <AlertTag key={alert.id} alert={alert} />
        ))}
      </span>
      Go to alerts
    </Button>
  );
}
