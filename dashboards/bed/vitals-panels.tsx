import type { VNode } from 'preact';
import { TWELVE_LEADS } from '../../calibration/leads.js';
import type { Frame } from '../../src/messages/frames.js';
import type { Bed } from '../live/bed.js';
import { Badge, calibrationDoubt, StateBadge } from '../shell/badges.js';
import { Facts, Panel, Rate } from '../shell/parts.js';
import { age, clock, millivolts } from '../shell/words.js';
import type { Moment } from './moment.js';

/** The usual threshold of a significant ST level in monitoring. */
const NOTABLE_ST_UV = 100;

/** A tick needs leads whose error is known, and nothing that takes the tick from the bed's own badge. */
function trustBadge({ trusted, errorUv }: Pick<Frame, 'trusted' | 'errorUv'>, moment: Moment): VNode {
  const doubt = !trusted ? 'Leads not trusted' : errorUv === null ? 'Error not known' : calibrationDoubt(moment);
  return <Badge tone={doubt ? 'warn' : 'good'} text={doubt ?? 'Leads trusted'} />;
}

/** Keeps the present rate in view beside the numbers of a frozen page. */
export function LiveRate({ bed }: { bed: Bed }): VNode {
  return (
    <section class="panel live-rate" aria-label="Live heart rate">
      {bed.lapse() ? <StateBadge bed={bed} /> : <Badge tone="good" text="Live" />}
      <Rate bed={bed} />
    </section>
  );
}

/** Follows the title of each panel whose numbers are not the present ones. */
export const whenWords = ({ isFrozen, timeMs }: Moment): string => (isFrozen ? ` at ${clock(timeMs)}` : '');

export function RatePanel({ moment }: { moment: Moment }): VNode {
  const { status, vitals, calibration, trust, timeMs } = moment;
  const { source, trueErrorUv } = status;
  const { pvcPerMinute, coupletsPerMinute, afBurden } = vitals ?? {};
  return (
    <section class="panel rate-panel">
      <div>
        {moment.isFrozen ? (
          <h2>Rate{whenWords(moment)}</h2>
        ) : (
          <h2>
            Heart rate <small>bpm</small>
          </h2>
        )}
        <Rate bed={moment} />
        <Facts
          of={{
            'PVCs/min': pvcPerMinute || false,
            'Couplets/min': coupletsPerMinute || false,
            'AF burden': afBurden ? `${Math.ceil(100 * afBurden)} %` : false,
          }}
        />
      </div>
      {trust && (
        <div class="trust">
          {trustBadge(trust, moment)}
          <Facts
            of={{
              'Est. error': trust.errorUv === null ? 'unknown' : `${trust.errorUv.toFixed(0)} µV`,
              'True error': trueErrorUv !== null && `${trueErrorUv.toFixed(0)} µV`,
              Calibration: source === 'personal' && !!calibration && `${age(timeMs - calibration.createdAt)} old`,
            }}
          />
        </div>
      )}
    </section>
  );
}

export function StPanel({ moment }: { moment: Moment }): VNode {
  const st = moment.vitals?.st;
  const { source } = moment.status;
  return (
    <Panel
      title={`ST level${whenWords(moment)}`}
      class="st-panel"
      note={`mV${st ? ` at ${st.point}` : ''}${st && source !== 'measured' ? ', derived' : ''}`}
    >
      <dl class={`st-levels ${st?.reliable ? '' : 'unreliable'}`}>
        {TWELVE_LEADS.map((lead) => {
          const uv = st?.levelsUv[lead] ?? null;
          const rangeUv = st?.rangesUv?.[lead] ?? null;
          const isNotable = st?.reliable && uv !== null && Math.abs(uv) >= NOTABLE_ST_UV;
          return (
            <div key={lead} class={isNotable ? 'notable' : ''}>
              <dt>
                {lead} {isNotable && (uv > 0 ? '↑' : '↓')}
              </dt>
              <dd>{uv === null ? '–' : `${millivolts(uv)}${st?.reliable ? '' : '?'}`}</dd>
              {rangeUv !== null && <dd class="range">±{(Math.ceil(rangeUv / 10) / 100).toFixed(2)}</dd>}
            </div>
          );
        })}
      </dl>
      <p class="hint st-note">
        {st?.reliable === false
          ? `Unreliable. ${st.reason ?? ''}`
          : st &&
            `On a median beat${st.rangesUv ? '. A range holds about 9 times in 10' : ', whatever the display filter'}.`}
      </p>
    </Panel>
  );
}
