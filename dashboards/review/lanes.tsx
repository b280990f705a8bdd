import type { VNode } from 'preact';
import type { EpisodeKind } from '../../calibration/beats/findings.js';
import { type Bin, canLast, type Entry } from '../../src/messages/review.js';
import { bar, binSpan, Lane, Lanes, TrendChart } from '../trends/chart.js';
import { ALL_LEADS, QTC, RATE, stIn } from '../trends/figures.js';
import type { Review } from './review.js';

/** The journal of a lasting stay is up to this much behind its recording, which is no gap. */
const UNWRITTEN_MS = 6000;
/** Of the signal's lane. What was recorded is marked below that. */
const SIGNAL_HEIGHT = 70;

/** From the top of their lane. */
const EPISODE_ROWS: readonly { look: string; kinds: readonly EpisodeKind[] }[] = [
  { look: 'high', kinds: ['ventricular-fibrillation', 'ventricular-run', 'pause'] },
  { look: 'medium', kinds: ['st-shift'] },
  { look: 'low', kinds: ['atrial-fibrillation', 'bigeminy'] },
];

/** The events, episodes, rate, ST levels and state of the signal in the timeline's span. */
export function StayLanes({
  review: { shown, clock },
  stLead = ALL_LEADS,
}: {
  review: Review;
  stLead?: string;
}): VNode {
  const { span, bins, entries, recorded } = shown;
  const knownToMs = shown.to === null ? shown.whole.toMs - UNWRITTEN_MS : Infinity;
  /** Any share at all shows, and a greater one stands higher. */
  const share = (shareOf: (bin: Bin | null) => number): string =>
    bins
      .map((bin, i) =>
        shareOf(bin) > 0.002 && binSpan(shown, i).toMs <= knownToMs
          ? bar(span, binSpan(shown, i), SIGNAL_HEIGHT * Math.min(0.75, 1 - shareOf(bin)), SIGNAL_HEIGHT)
          : '',
      )
      .join('');
  const markers = (wanted: (entry: Entry) => boolean, top: number, bottom: number): string =>
    entries
      .filter(wanted)
      .map((entry) =>
        bar(span, { fromMs: entry.t, toMs: entry.endMs ?? (canLast(entry) ? span.toMs : entry.t) }, top, bottom),
      )
      .join('');

  return (
    <Lanes span={span} clock={clock}>
      <Lane labels={<b>Events</b>}>
        {(['low', 'medium', 'high'] as const).map((priority) => (
          <path
            key={priority}
            class={`event ${priority}`}
            d={markers(({ alert }) => alert?.priority === priority, 5, 50)}
          />
        ))}
        <path class="event other" d={markers(({ kind }) => !['alert', 'episode', 'mark'].includes(kind), 70, 95)} />
        <path class="event marked" d={markers(({ kind }) => kind === 'mark', 45, 95)} />
      </Lane>
      <Lane labels={<b>Rhythm</b>}>
        {EPISODE_ROWS.map(({ look, kinds }, row) => (
          <path
            key={look}
            class={`event ${look}`}
            d={markers(
              ({ episode, rejectedBy }) => !rejectedBy && kinds.some((kind) => kind === episode?.kind),
              6 + 32 * row,
              30 + 32 * row,
            )}
          />
        ))}
      </Lane>
      <TrendChart trend={shown} figure={RATE} label="Rate" />
      <TrendChart trend={shown} figure={stIn(stLead)} label="ST mV" />
      {bins.some((bin) => bin?.intervals?.qtcMs) && <TrendChart trend={shown} figure={QTC} label="QTc" />}
      <Lane labels={<b>Signal</b>}>
        <path class="sound" d={bar(span, span, 0, SIGNAL_HEIGHT)} />
        <path
          class="untrusted"
          d={share((bin) => (bin ? Math.min(1, Math.max(bin.untrusted, bin.poorContact) + 1 - bin.worn) : 0))}
        />
        <path class="gap" d={share((bin) => 1 - (bin?.worn ?? 0))} />
        <path class="recorded" d={recorded.map((part) => bar(span, part, 82, 100)).join('')} />
      </Lane>
    </Lanes>
  );
}

export function LanesKey(): VNode {
  const items = {
    high: 'High alert, run or pause',
    medium: 'Medium alert or ST shift',
    low: 'Low alert, atrial fib or bigeminy',
    marked: 'Mark',
    untrusted: 'Untrusted or poor contact',
    gap: 'No signal',
    recorded: 'Recorded',
    unreliable: 'Unreliable ST',
  };
  return (
    <ul class="lanes-key wrap muted">
      {Object.entries(items).map(([kind, text]) => (
        <li key={kind}>
          <i class={kind} /> {text}
        </li>
      ))}
    </ul>
  );
}
