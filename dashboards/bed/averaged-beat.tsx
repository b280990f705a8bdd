import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { AveragedBeat, AveragedBeats } from '../../src/messages/intervals.js';
import type { Bed } from '../live/bed.js';
import { bedUrl } from '../live/http.js';
import { gridPath, SQUARE_MM } from '../paper/sheet.js';
import { useAnswer } from '../shell/answer.js';
import { wallClock } from '../shell/clock.js';
import { Button } from '../shell/controls.js';

const MM_PER_S = 100;
/** The highest of these gains at which the beats keep to their rows is taken. */
const GAINS_MM_PER_MV = [40, 20, 10, 5];
const SHEET = { widthMm: 125, leastRowMm: 15, rowsMm: 75, fromMs: -480 };
const BOUNDARY_WORDS = { pOnset: 'P', qrsOnset: 'Q', qrsEnd: 'J', tEnd: 'T end' } as const;
const INTERVAL_WORDS = { prMs: 'PR', qrsMs: 'QRS', qtMs: 'QT', qtcMs: 'QTc', rrMs: 'RR' } as const;

const xMm = (ms: number): number => ((ms - SHEET.fromMs) * MM_PER_S) / 1000;

function Drawing({ present, first }: { present: AveragedBeat; first?: AveragedBeat }): VNode {
  const { channels } = present;
  const rowMm = Math.max(SHEET.leastRowMm, SQUARE_MM * Math.floor(SHEET.rowsMm / channels.length / SQUARE_MM));
  const sheet = { widthMm: SHEET.widthMm, heightMm: rowMm * channels.length + 2 * SQUARE_MM };
  const reachUv = Math.max(...channels.flatMap(({ samplesUv }) => samplesUv.map((uv) => Math.abs(uv ?? 0))));
  const mmPerMv = GAINS_MM_PER_MV.find((gain) => (gain * reachUv) / 1000 <= 0.7 * rowMm) ?? 2.5;
  const baselineMm = (row: number): number => SQUARE_MM + (row + 0.6) * rowMm;

  function layer(beat: AveragedBeat, look: string): VNode {
    const traces = channels.map(({ name }, row) => {
      const { samplesUv = [] } = beat.channels.find((channel) => channel.name === name) ?? {};
      const point = (uv: number, i: number): string =>
        `${xMm(beat.startMs + (1000 * i) / beat.rateHz).toFixed(1)} ${(baselineMm(row) - (uv * mmPerMv) / 1000).toFixed(2)}`;
      return samplesUv.map((uv, i) => (uv === null ? '' : `${i > 0 ? 'L' : 'M'}${point(uv, i)}`)).join('');
    });
    const marks = Object.values(beat.boundaries).map((ms) => (ms === null ? '' : `M${xMm(ms)} 5V${sheet.heightMm}`));
    return (
      <g class={look}>
        <path class="boundary" d={marks.join('')} />
        <path d={traces.join('')} />
      </g>
    );
  }

  return (
    <>
      <svg viewBox={`0 0 ${sheet.widthMm} ${sheet.heightMm}`} role="img" aria-label="The averaged beat of each channel">
        <path class="squares" d={gridPath(sheet, SQUARE_MM)} />
        {first && layer(first, 'first')}
        {layer(present, 'present')}
        {channels.map(({ name }, row) => (
          <text key={name} x={1} y={baselineMm(row) - 4}>
            {name}
          </text>
        ))}
        {Object.entries(BOUNDARY_WORDS).map(([key, word]) => {
          const ms = present.boundaries[key as keyof typeof BOUNDARY_WORDS];
          return (
            ms !== null && (
              <text key={key} x={xMm(ms)} y={3.8} text-anchor="middle">
                {word}
              </text>
            )
          );
        })}
      </svg>
      <p class="hint">
        As measured, not derived. A square is {(1000 * SQUARE_MM) / MM_PER_S} ms wide and {SQUARE_MM / mmPerMv} mV high.
      </p>
    </>
  );
}

function Row({ title, look, beat }: { title: string; look: string; beat: AveragedBeat }): VNode {
  return (
    <tr>
      <th scope="row">
        <i class={`key ${look}`} /> {title}, {wallClock.day(beat.t)} {wallClock.time(beat.t)}
      </th>
      {Object.keys(INTERVAL_WORDS).map((key) => (
        <td key={key}>{beat.intervals[key as keyof typeof INTERVAL_WORDS] ?? '–'}</td>
      ))}
    </tr>
  );
}

/** The beat that the intervals were measured on, with its boundaries, over the stay's first. */
export function AveragedBeatDialog({ bed, onClose }: { bed: Bed; onClose(): void }): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  // Each new measurement is a new address.
  const url = bedUrl(bed.gateway, bed.id, 'averaged-beat', { t: `${bed.vitals?.intervals?.t}` });
  const { value, error } = useAnswer<AveragedBeats>(url);
  const { present, first } = value?.stay === bed.status.stay ? (value ?? {}) : ({} as Partial<AveragedBeats>);
  return (
    <dialog ref={dialog} class="averaged-beat" aria-label="Averaged beat" onClose={onClose}>
      <div class="stack">
        <h3>
          Averaged beat of <bdi>{bed.name}</bdi>
        </h3>
        {present ? (
          <>
            <Drawing present={present} first={first} />
            <table>
              <tr>
                <th scope="col">ms</th>
                {Object.values(INTERVAL_WORDS).map((word) => (
                  <th key={word} scope="col">
                    {word}
                  </th>
                ))}
              </tr>
              <Row title="Latest" look="present" beat={present} />
              {first && <Row title="The stay's first" look="first" beat={first} />}
            </table>
          </>
        ) : (
          <p>{error ?? (value ? 'There are too few usual beats to average.' : 'Loading…')}</p>
        )}
        <div class="buttons">
          <Button onClick={() => dialog.current?.close()}>Close</Button>
        </div>
      </div>
    </dialog>
  );
}
