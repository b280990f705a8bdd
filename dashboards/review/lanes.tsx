import type { VNode } from 'preact';
import { TWELVE_LEADS } from '../../calibration/leads.js';
import type { Bin, Entry, Overview } from '../../src/messages/review.js';
import { millivolts } from '../shell/words.js';
import { type Clock, ticksOf } from './clock.js';

export const ALL_LEADS = 'all leads';
/** The lanes' names stand to the left of this, in px. */
export const GUTTER = 66;
export const LANES_HEIGHT = 166;
const LANES = {
  events: { top: 2, height: 14 },
  rate: { top: 24, height: 46 },
  st: { top: 82, height: 40 },
  signal: { top: 130, height: 12 },
  recorded: { top: 144, height: 3 },
};
/** The journal of a lasting stay is up to this much behind its recording, which is no gap. */
const UNWRITTEN_MS = 6000;
const TICK_SPACING = 80;

type Lane = (typeof LANES)['rate'];
type Extent = readonly [low: number, high: number];

interface LanesProps {
  overview: Overview;
  width: number;
  /** One of the twelve, or `ALL_LEADS` for the band that they span. */
  stLead: string;
  clock: Clock;
}

const box = (left: number, right: number, top: number, height: number): string =>
  `M${left.toFixed(1)} ${top.toFixed(1)}H${right.toFixed(1)}v${height.toFixed(1)}H${left.toFixed(1)}z`;

function stExtent({ stUv }: Bin, stLead: string): Extent | undefined {
  const levels = stUv?.filter(
    (level, i): level is number => level !== null && [ALL_LEADS, TWELVE_LEADS[i]].includes(stLead),
  );
  return levels?.length ? [Math.min(...levels), Math.max(...levels)] : undefined;
}

function LaneAxis({
  lane,
  name,
  low,
  high,
  width,
}: { lane: Lane; width: number } & Record<'name' | 'low' | 'high', string>): VNode {
  const { top, height } = lane;
  return (
    <>
      <path
        class="rule"
        d={`M${GUTTER} ${top + 0.5}H${width}M${GUTTER} ${top + height / 2 + 0.5}H${width}M${GUTTER} ${top + height + 0.5}H${width}`}
      />
      <text class="name" y={top + height / 2 + 4}>
        {name}
      </text>
      <text class="value" x={GUTTER - 4} y={top + 6}>
        {high}
      </text>
      <text class="value" x={GUTTER - 4} y={top + height + 2}>
        {low}
      </text>
    </>
  );
}

/** A span's events, rate, ST levels and state of the signal, above one axis of time. */
export function Lanes({ overview, width, stLead, clock }: LanesProps): VNode {
  const { span, bins, binMs, entries, recorded, summary } = overview;
  const xOf = (t: number): number =>
    GUTTER + (width - GUTTER) * Math.min(1, Math.max(0, (t - span.fromMs) / (span.toMs - span.fromMs)));
  const edge = (bin: number): number => xOf(span.fromMs + bin * binMs);
  const yOf = ({ top, height }: Lane, [low, high]: Extent, value: number): number =>
    top + (height * (high - value)) / (high - low);
  /** A bar in each bin from its lowest to its highest value, so that a brief extreme shows at any zoom. */
  const band = (lane: Lane, scale: Extent, extentOf: (bin: Bin) => Extent | false | undefined): string =>
    bins
      .map((bin, i) => {
        const extent = bin && extentOf(bin);
        if (!extent) return '';
        const [bottom, top] = extent.map((value) => yOf(lane, scale, value));
        return box(edge(i), edge(i + 1) + 0.3, top - 0.75, bottom - top + 1.5);
      })
      .join('');
  const knownToMs = overview.to === null ? overview.whole.toMs - UNWRITTEN_MS : Infinity;
  /** Any share at all shows, and a greater one stands higher. */
  const share = (shareOf: (bin: Bin | null) => number): string =>
    bins
      .map((bin, i) => {
        const height =
          shareOf(bin) > 0.002 && span.fromMs + (i + 1) * binMs <= knownToMs
            ? Math.max(3, LANES.signal.height * shareOf(bin))
            : 0;
        return height ? box(edge(i), edge(i + 1) + 0.3, LANES.signal.top + LANES.signal.height - height, height) : '';
      })
      .join('');
  const markers = (wanted: (entry: Entry) => boolean, top: number, height: number): string =>
    entries
      .filter(wanted)
      .map(({ t, alert, endMs = alert ? span.toMs : t }) =>
        box(xOf(t) - 1, Math.max(xOf(t) + 2, xOf(endMs)), top, height),
      )
      .join('');

  const bpm: Extent = [
    Math.min(40, 20 * Math.floor((summary.bpm?.low.value ?? 40) / 20)),
    Math.max(120, 20 * Math.ceil((summary.bpm?.high.value ?? 0) / 20)),
  ];
  const levels = bins.flatMap((bin) => (bin?.isStReliable && stExtent(bin, stLead)) || []);
  const reachUv = Math.max(200, ...levels.map((level) => 100 * Math.ceil(Math.abs(level) / 100)));
  const st: Extent = [-reachUv, reachUv];
  const stBand = (isReliable: boolean): string =>
    band(LANES.st, st, (bin) => {
      const extent = bin.isStReliable === isReliable && stExtent(bin, stLead);
      return (
        extent && [Math.min(reachUv, Math.max(-reachUv, extent[0])), Math.max(-reachUv, Math.min(reachUv, extent[1]))]
      );
    });
  const ticks = ticksOf(span, (width - GUTTER) / TICK_SPACING, clock);
  const { events, signal } = LANES;

  return (
    <svg class="lanes" width={width} height={LANES_HEIGHT} viewBox={`0 0 ${width} ${LANES_HEIGHT}`} aria-hidden="true">
      <path class="rule" d={ticks.map(({ t }) => `M${Math.round(xOf(t)) + 0.5} 0V152`).join('')} />
      <text class="name" y={events.top + 11}>
        Events
      </text>
      <LaneAxis lane={LANES.rate} name="Rate" low={`${bpm[0]}`} high={`${bpm[1]}`} width={width} />
      <LaneAxis lane={LANES.st} name="ST mV" low={millivolts(st[0])} high={millivolts(st[1])} width={width} />
      <text class="name" y={signal.top + 11}>
        Signal
      </text>
      {(['low', 'medium', 'high'] as const).map((priority) => (
        <path key={priority} class={priority} d={markers(({ alert }) => alert?.priority === priority, events.top, 9)} />
      ))}
      <path class="other" d={markers(({ kind }) => kind === 'calibration' || kind === 'note', events.top + 10, 5)} />
      <path class="marked" d={markers(({ kind }) => kind === 'mark', events.top + 6, 9)} />
      <path class="range" d={band(LANES.rate, bpm, (bin) => bin.bpm && [bin.bpm[0], bin.bpm[2]])} />
      <path class="mean" d={band(LANES.rate, bpm, (bin) => bin.bpm && [bin.bpm[1], bin.bpm[1]])} />
      <path class="unreliable" d={stBand(false)} />
      <path class="level" d={stBand(true)} />
      <path class="sound" d={box(GUTTER, width, signal.top, signal.height)} />
      <path
        class="untrusted"
        d={share((bin) => (bin ? Math.min(1, Math.max(bin.untrusted, bin.poorContact) + 1 - bin.worn) : 0))}
      />
      <path class="gap" d={share((bin) => 1 - (bin?.worn ?? 0))} />
      <path
        class="recorded"
        d={recorded.map(({ fromMs, toMs }) => box(xOf(fromMs), xOf(toMs), LANES.recorded.top, 3)).join('')}
      />
      <text class="zone" y={163}>
        {overview.hasClock && clock.zone(span.fromMs)}
      </text>
      {ticks.map(({ t, label }) => (
        <text key={t} class="tick" x={Math.min(xOf(t), width - 3 * label.length)} y={163}>
          {label}
        </text>
      ))}
    </svg>
  );
}

export function LanesKey(): VNode {
  const items = {
    high: 'Alert',
    marked: 'Mark',
    untrusted: 'Untrusted or poor contact',
    gap: 'No signal',
    recorded: 'Recorded',
    unreliable: 'Unreliable ST',
  };
  return (
    <ul class="lanes-key">
      {Object.entries(items).map(([kind, text]) => (
        <li key={kind}>
          <i class={kind} /> {text}
        </li>
      ))}
    </ul>
  );
}
