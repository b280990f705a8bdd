import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { IntervalKey } from '../../src/messages/review.js';
import type { Bed } from '../live/bed.js';
import { Button } from '../shell/controls.js';
import { Panel } from '../shell/parts.js';
import { INTERVAL_NAMES } from '../trends/figures.js';
import { AveragedBeatDialog } from './averaged-beat.js';
import type { Moment } from './moment.js';
import { whenWords } from './vitals-panels.js';

export function IntervalsPanel({ bed, moment }: { bed: Bed; moment: Moment }): VNode {
  const [showsBeat, setShowsBeat] = useState(false);
  const intervals = moment.vitals?.intervals;
  const isLong = moment.status.alerts.some(({ kind }) => kind === 'qtc');
  // The gateway keeps only the latest beat.
  const opener = !moment.isFrozen && !!intervals?.qrsMs && (
    <Button class="link" onClick={() => setShowsBeat(true)}>
      Averaged beat
    </Button>
  );
  return (
    <Panel title={`Intervals${whenWords(moment)}, ms`} class="intervals-panel" note={opener}>
      <dl class="intervals">
        {Object.entries(INTERVAL_NAMES).map(([key, name]) => {
          const value = intervals?.[key as IntervalKey] ?? null;
          return (
            <div key={key} class={isLong && key === 'qtcMs' ? 'notable' : ''}>
              <dt>{name}</dt>
              <dd>{value === null ? '–' : `${value}${key === 'axisDeg' ? '°' : ''}`}</dd>
            </div>
          );
        })}
      </dl>
      {intervals?.reason && <p class="hint">{intervals.reason}</p>}
      {showsBeat && <AveragedBeatDialog bed={bed} onClose={() => setShowsBeat(false)} />}
    </Panel>
  );
}
