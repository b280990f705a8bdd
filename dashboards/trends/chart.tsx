import type { ComponentChildren, VNode } from 'preact';
import { useRef } from 'preact/hooks';
import { clamp } from '../../calibration/signal/vectors.js';
import type { Span } from '../../src/messages/review.js';
import { type Clock, ticksOf } from '../shell/clock.js';
import { useSize } from '../shell/hooks.js';
import { type Extent, type Figure, readingsOf, scaleOf, type Trend } from './figures.js';

// A lane is drawn in hundredths of its width and height, and stretched to fit.

const TICK_SPACING_PX = 80;
const LETTER_PX = 7;
/** A page that is only printed is not laid out in time to be measured. */
const PRINTED_WIDTH_PX = 930;

const percentAt = ({ fromMs, toMs }: Span, t: number): number => clamp((100 * (t - fromMs)) / (toMs - fromMs), 0, 100);

export const binSpan = ({ span, binMs }: Trend, bin: number): Span => ({
  fromMs: span.fromMs + bin * binMs,
  toMs: span.fromMs + (bin + 1) * binMs,
});

/** A path over a part of a lane's span. */
export function bar(span: Span, part: Span, top: number, bottom: number): string {
  const [left, right] = [part.fromMs, part.toMs].map((t) => percentAt(span, t).toFixed(2));
  return `M${left} ${top.toFixed(1)}H${right}V${bottom.toFixed(1)}H${left}z`;
}

interface LaneProps {
  /** Beside it, from top to bottom. */
  labels: ComponentChildren;
  /** What a screen reader hears in place of the picture. */
  description?: string;
  /** Lies over it. */
  note?: string;
  children: ComponentChildren;
}

export function Lane({ labels, description, note, children }: LaneProps): VNode {
  return (
    <div class="lane" role="img" aria-label={description} aria-hidden={!description}>
      <div>{labels}</div>
      <svg viewBox="0 0 100 100" preserveAspectRatio="none" aria-hidden="true">
        {children}
      </svg>
      {note && <small class="off-scale">{note}</small>}
    </div>
  );
}

interface ChartProps {
  trend: Trend;
  figure: Figure;
  /** Stands in place of the middle value. */
  label?: string;
  scale?: Extent;
}

/** A line through a figure's values, over a bar in each bin from its lowest to its highest, so that any zoom keeps an extreme. */
export function TrendChart({ trend, figure, label, scale: [low, high] = scaleOf(trend, figure) }: ChartProps): VNode {
  const { name, wording } = figure;
  const yOf = (value: number): number => clamp((100 * (high - value)) / (high - low), 0, 100);
  const readings = readingsOf(trend, figure);
  const paths = { reliable: { bars: '', line: '' }, unreliable: { bars: '', line: '' } };
  let beyond = '';
  readings.forEach((reading, i) => {
    if (!reading) return;
    const { extent, value, isReliable } = reading;
    const [path, bin, before] = [isReliable ? paths.reliable : paths.unreliable, binSpan(trend, i), readings[i - 1]];
    if (extent[0] < extent[1]) path.bars += bar(trend.span, bin, yOf(extent[1]), yOf(extent[0]));
    if (extent[1] > high) beyond += bar(trend.span, bin, 0, 0);
    if (extent[0] < low) beyond += bar(trend.span, bin, 100, 100);
    if (value === undefined) return;
    const at = `${percentAt(trend.span, (bin.fromMs + bin.toMs) / 2).toFixed(2)} ${yOf(value).toFixed(1)}`;
    path.line += before?.value !== undefined && before.isReliable === isReliable ? `L${at}` : `M${at}h0`;
  });
  const values = readings.flatMap((reading) => reading?.extent ?? []);
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const range = values.length > 0 ? `${wording(least)} to ${wording(most)}` : 'no values';
  const offScale = [most > high && `▲ ${wording(most)}`, least < low && `▼ ${wording(least)}`]
    .filter(Boolean)
    .join(' ');
  const labels = (
    <>
      <span>{wording(high)}</span>
      {label ? <b>{label}</b> : <span>{wording((high + low) / 2)}</span>}
      <span>{wording(low)}</span>
    </>
  );
  return (
    <Lane labels={labels} description={`${name}: ${range}`} note={offScale && `off the scale: ${offScale}`}>
      <path class="rules" d="M0 0H100M0 50H100M0 100H100" />
      {Object.entries(paths).flatMap(([kind, { bars, line }]) => [
        <path key={kind} class={`bars ${kind}`} d={bars} />,
        <path key={`${kind} line`} class={`line ${kind}`} d={line} />,
      ])}
      <path class="beyond" d={beyond} />
    </Lane>
  );
}

/** Lanes above one axis of time. */
export function Lanes({ span, clock, children }: { span: Span; clock: Clock; children: ComponentChildren }): VNode {
  const axis = useRef<HTMLDivElement>(null);
  const width = useSize(axis).width || PRINTED_WIDTH_PX;
  return (
    <div class="lanes">
      <div ref={axis} class="time-axis" aria-hidden="true">
        {ticksOf(span, width / TICK_SPACING_PX, clock).map(({ t, label }) => (
          <time key={t} class="tick" style={{ left: `${percentAt(span, t)}%` }}>
            {width * (1 - percentAt(span, t) / 100) > LETTER_PX * label.length && label}
          </time>
        ))}
      </div>
      {children}
      <small>{clock.day(span.fromMs) && clock.zone(span.fromMs)}</small>
    </div>
  );
}
