import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { TWELVE_LEADS } from '../../calibration/leads.js';
import type { PatientEvent } from '../../src/messages/monitoring.js';
import type { Bed } from '../live/bed.js';
import { type Series, TREND_MINUTES, TREND_STEP_MS, type TrendPoint } from '../live/trend.js';
import { EcgLink } from '../review/ecg-link.js';
import { Select } from '../shell/select.js';
import { clock, millivolts } from '../shell/words.js';

const SPANS_MIN = [2, 10, 30, TREND_MINUTES] as const;

const EVENT_WORDS: Record<PatientEvent['type'], string> = {
  'alert-start': 'Alert',
  'alert-end': 'Alert ended',
  'alert-acknowledged': 'Acknowledged',
  calibration: 'Calibration',
  mark: 'Mark',
  'stay-changed': 'Stay',
  'stay-ended': 'Stay ended',
  'clock-step': 'Clock',
  stall: 'Stall',
};

export function TrendsView({ bed, onReview }: { bed: Bed; onReview(timeMs: number): void }): VNode {
  const [minutes, setMinutes] = useState<number>(SPANS_MIN[0]);
  const toMs = Math.ceil(bed.timeMs / TREND_STEP_MS) * TREND_STEP_MS;
  const charts = useMemo(() => <Charts bed={bed} fromMs={toMs - 60_000 * minutes} toMs={toMs} />, [bed, toMs, minutes]);
  const heldFromMs = bed.feeds.ecg.track?.startMs ?? Number.POSITIVE_INFINITY;
  return (
    <>
      <div class="toolbar">
        <Select
          label="Time span"
          value={minutes}
          values={SPANS_MIN}
          wording={(span) => `Last ${span} min`}
          onChange={setMinutes}
        />
        <span class="muted">Since this page was opened. Dotted ST levels are unreliable.</span>
      </div>
      {charts}
      <section class="panel">
        <h2>
          Events <small>{bed.events.length === 0 && 'none since this page was opened'}</small>
        </h2>
        <ol class="events">
          {bed.events.map((event) => (
            <li key={event.id}>
              <time>{clock(event.t)}</time>
              <b>{EVENT_WORDS[event.type] ?? event.type}</b>
              <span>
                <bdi>{event.text}</bdi> {event.type === 'mark' && <bdi class="muted">({event.by})</bdi>}
              </span>
              {event.t >= heldFromMs ? (
                <button
                  type="button"
                  class="plain"
                  aria-label={`Show ECG at ${clock(event.t)}`}
                  onClick={() => onReview(event.t)}
                >
                  Show ECG
                </button>
              ) : (
                <EcgLink bed={bed} t={event.t} class="button plain" label={`Review ECG at ${clock(event.t)}`}>
                  Review
                </EcgLink>
              )}
            </li>
          ))}
        </ol>
      </section>
    </>
  );
}

interface Interval {
  fromMs: number;
  toMs: number;
}

function Charts({ bed, ...interval }: { bed: Bed } & Interval): VNode {
  const pointsOf = (series: Series): TrendPoint[] => bed.trend.points(series, interval.fromMs, interval.toMs);
  const rates = pointsOf('rate');
  const lowBpm = rates.reduce((low, { value }) => Math.min(low, 20 * Math.floor(value / 20)), 40);
  const highBpm = rates.reduce((high, { value }) => Math.max(high, 20 * Math.ceil(value / 20)), 120);
  const levels = TWELVE_LEADS.map((lead) => [lead, pointsOf(lead)] as const);
  // One scale for all leads, so that they can be compared by eye.
  const reachUv = levels
    .flatMap(([, points]) => points)
    .reduce((reach, { value }) => Math.max(reach, 100 * Math.ceil(Math.abs(value) / 100)), 200);
  return (
    <>
      <section class="panel rate-trend">
        <h2>
          Heart rate <small>bpm</small>
        </h2>
        <Chart
          name="Heart rate"
          points={rates}
          low={lowBpm}
          high={highBpm}
          wording={(bpm) => bpm.toFixed(0)}
          {...interval}
        />
        <p class="time-axis">
          {[interval.fromMs, (interval.fromMs + interval.toMs) / 2, interval.toMs].map((timeMs, i) => (
            <time key={i}>{clock(timeMs)}</time>
          ))}
        </p>
      </section>
      <section class="panel">
        <h2>
          ST level <small>mV{bed.hasInputs && ', derived'}</small>
        </h2>
        <div class="st-trends">
          {levels.map(([lead, points]) => (
            <div key={lead}>
              <h3>{lead}</h3>
              <Chart
                name={`ST level in ${lead}`}
                points={points}
                low={-reachUv}
                high={reachUv}
                wording={millivolts}
                {...interval}
              />
            </div>
          ))}
        </div>
      </section>
    </>
  );
}

interface ChartProps extends Interval {
  name: string;
  points: readonly TrendPoint[];
  low: number;
  high: number;
  wording(value: number): string;
}

function Chart({ name, points, low, high, wording, fromMs, toMs }: ChartProps): VNode {
  const paths = { reliable: '', unreliable: '' };
  points.forEach(({ timeMs, value, reliable }, i) => {
    const before = points[i - 1];
    const joins = before && timeMs - before.timeMs < 2 * TREND_STEP_MS && before.reliable === reliable;
    const at = `${((100 * (timeMs - fromMs)) / (toMs - fromMs)).toFixed(2)} ${((100 * (high - value)) / (high - low)).toFixed(1)}`;
    paths[reliable ? 'reliable' : 'unreliable'] += joins ? `L${at}` : `M${at}h0`;
  });
  const values = points.map(({ value }) => value);
  const summary =
    values.length > 0 ? `${wording(Math.min(...values))} to ${wording(Math.max(...values))}` : 'no values';
  return (
    <div class="chart" role="img" aria-label={`${name}: ${summary}`}>
      <div class="value-axis">
        <span>{wording(high)}</span>
        <span>{wording((high + low) / 2)}</span>
        <span>{wording(low)}</span>
      </div>
      <svg viewBox="0 0 100 100" preserveAspectRatio="none" aria-hidden="true">
        <path class="rules" d="M0 0H100M0 50H100M0 100H100" />
        <path class="unreliable" d={paths.unreliable} />
        <path class="reliable" d={paths.reliable} />
      </svg>
    </div>
  );
}
