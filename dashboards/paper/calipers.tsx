import type { TargetedPointerEvent, VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { fridericia } from '../../calibration/beats/qt-correction.js';
import { clamp } from '../../calibration/signal/vectors.js';
import { Button } from '../shell/controls.js';
import { millivolts } from '../shell/words.js';
import { gainOf, type Sheet, type Strip } from './sheet.js';

interface Point {
  readonly xMm: number;
  readonly yMm: number;
}
type Tips = readonly [Point, Point];

const ARROWS: Record<string, readonly [number, number]> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
};
/** Room for a finger below a tip. */
const CLEAR_PX = 64;
/** Intervals shorter than this are not read as a rate. */
const SHORTEST_BEAT_MS = 200;
/** A span in this range, and shorter than a beat, may be a QT. */
const QT_MS = { least: 200, most: 750 };

function nearestStrip({ strips }: Sheet, { xMm, yMm }: Point): Strip {
  const distance = ({ leftMm, widthMm, baselineMm }: Strip): number =>
    Math.hypot(xMm - clamp(xMm, leftMm, leftMm + widthMm), yMm - baselineMm);
  return strips.reduce((best, strip) => (distance(strip) < distance(best) ? strip : best));
}

/** Both tips stay in one column: neighbouring columns show the same seconds, so a span across them means nothing. */
function confine(sheet: Sheet, tips: Tips): Tips {
  const { leftMm, widthMm } = nearestStrip(sheet, tips[0]);
  const inside = ({ xMm, yMm }: Point): Point => ({
    xMm: clamp(xMm, leftMm, leftMm + widthMm),
    yMm: clamp(yMm, 0, sheet.heightMm),
  });
  return [inside(tips[0]), inside(tips[1])];
}

/** On the lowest strip that the window shows. */
function openingTips({ strips }: Sheet, windowEndMm: number): Tips {
  const {
    leftMm,
    widthMm,
    baselineMm: yMm,
  } = strips.findLast(({ baselineMm }) => baselineMm < windowEndMm) ?? strips[0];
  const xMm = leftMm + widthMm - 30;
  return [
    { xMm, yMm },
    { xMm: xMm + 20, yMm },
  ];
}

function reading([first, second]: Tips, sheet: Sheet, rrMs?: number): string {
  const { mmPerS } = sheet;
  const mmPerMv = gainOf(nearestStrip(sheet, first), sheet);
  const ms = Math.round((1000 * Math.abs(second.xMm - first.xMm)) / mmPerS);
  const rate = ms >= SHORTEST_BEAT_MS ? ` · ${Math.round(60_000 / ms)} bpm` : '';
  const isQt = rrMs && ms >= QT_MS.least && ms <= Math.min(QT_MS.most, 0.9 * rrMs);
  const qtc = isQt ? `\nQTc ${fridericia(ms, rrMs)} ms at RR ${Math.round(rrMs)} ms` : '';
  return `${ms} ms${rate} · ${millivolts((1000 * (first.yMm - second.yMm)) / mmPerMv)} mV${qtc}`;
}

interface CalipersProps {
  sheet: Sheet;
  cssPxPerMm: number;
  /** The mean interval between the beats on view, for which a QT is corrected. */
  rrMs?: number;
}

/** Two tips, set by dragging over the paper, by dragging a tip, or with the arrow keys. */
export function Calipers({ sheet, cssPxPerMm, rrMs }: CalipersProps): VNode {
  const [placed, setPlaced] = useState<{ sheet: Sheet; tips: Tips }>();
  const [windowEndMm, setWindowEndMm] = useState(Infinity);
  const box = useRef<HTMLDivElement>(null);
  const dragged = useRef(1);
  const tips = placed?.sheet === sheet ? placed.tips : confine(sheet, openingTips(sheet, windowEndMm));
  const place = (next: Tips): void => setPlaced({ sheet, tips: confine(sheet, next) });
  const move = (tip: number, to: Point): void => place(tip === 0 ? [to, tips[1]] : [tips[0], to]);
  const px = (mm: number): string => `${mm * cssPxPerMm}px`;

  useLayoutEffect(() => {
    const { top = 0 } = box.current?.getBoundingClientRect() ?? {};
    setWindowEndMm((innerHeight - CLEAR_PX - top) / cssPxPerMm);
  }, [sheet]);
  // The paper may begin below the window.
  useLayoutEffect(() => {
    if (Number.isFinite(windowEndMm)) box.current?.querySelector('output')?.scrollIntoView({ block: 'nearest' });
  }, [Number.isFinite(windowEndMm)]);

  function pointOf({ clientX, clientY, currentTarget }: TargetedPointerEvent<HTMLElement>): Point {
    const { left, top } = currentTarget.getBoundingClientRect();
    return { xMm: (clientX - left) / cssPxPerMm, yMm: (clientY - top) / cssPxPerMm };
  }

  function grab(event: TargetedPointerEvent<HTMLElement>): void {
    const tip = (event.target as HTMLElement).dataset.tip;
    // A finger on the paper scrolls the page.
    if (tip === undefined && event.pointerType === 'touch') return;
    event.currentTarget.setPointerCapture(event.pointerId);
    dragged.current = Number(tip ?? 1);
    if (tip === undefined) place([pointOf(event), pointOf(event)]);
  }

  function nudge(event: KeyboardEvent, tip: number): void {
    const arrow = ARROWS[event.key];
    if (!arrow) return;
    event.preventDefault();
    const stepMm = event.shiftKey ? 1 : 0.1;
    move(tip, { xMm: tips[tip].xMm + arrow[0] * stepMm, yMm: tips[tip].yMm + arrow[1] * stepMm });
  }

  const [left, right] = tips.map(({ xMm }) => xMm).sort((a, b) => a - b);
  const [top, bottom] = tips.map(({ yMm }) => yMm).sort((a, b) => a - b);
  const readingMm = clamp((left + right) / 2, 110 / cssPxPerMm, sheet.widthMm - 110 / cssPxPerMm);
  return (
    <div
      ref={box}
      class="calipers overlay"
      onPointerDown={grab}
      onPointerMove={(event) => {
        if (event.currentTarget.hasPointerCapture(event.pointerId)) move(dragged.current, pointOf(event));
      }}
    >
      <div
        class="selection"
        style={{ left: px(left), width: px(right - left), top: px(top - 15), height: px(bottom - top + 25) }}
      />
      {['First', 'Second'].map((name, tip) => (
        <Button
          key={name}
          data-tip={tip}
          aria-label={`${name} caliper tip; move it with the arrow keys`}
          style={{ left: px(tips[tip].xMm), top: px(tips[tip].yMm) }}
          onKeyDown={(event) => nudge(event, tip)}
        />
      ))}
      <output
        class="flag"
        aria-label="Calipers"
        style={{ left: px(readingMm), top: px(top > 25 ? top - 20 : bottom + 15) }}
      >
        {reading(tips, sheet, rrMs)}
      </output>
    </div>
  );
}
