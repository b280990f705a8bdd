import type { VNode } from 'preact';
import { type Lead, TWELVE_LEADS } from '../../calibration/leads.js';
import { describeCoverage } from '../../src/messages/calibration-method.js';
import type { Bed } from '../live/bed.js';
import { DERIVED_ROW } from '../live/track.js';
import type { Scene } from '../paper/painter.js';
import { Paper, veilOf } from '../paper/paper.js';
import { leadRows } from '../paper/sheet.js';
import { Facts, Panel } from '../shell/parts.js';
import { preferences } from '../shell/preferences.js';
import { age, clock, dateAndClock, millivolts } from '../shell/words.js';
import { fileOverlayOf } from './cart-upload.js';

/** The reference under the synthesis: live while it is attached, and afterwards as last seen. */
export function Comparison({ bed }: { bed: Bed }): VNode {
  const { calibration, feeds, status } = bed;
  const fromFile = fileOverlayOf(bed);
  const compared = fromFile?.result;
  const kept = fromFile ?? bed.comparison;
  const rows = leadRows('6x2', preferences().order);

  const scene = (nowMs: number): Scene => ({
    layers: [
      { track: kept?.measured ?? feeds.reference.track, ink: '--measured' },
      {
        track: kept?.synthesized ?? (status.referenceAttached ? feeds.ecg.track : undefined),
        ink: '--trace',
        only: DERIVED_ROW,
      },
    ],
    endMs:
      kept?.measured.validEndMs ??
      Math.min(feeds.reference.playheadMs(nowMs), feeds.ecg.track?.endMs ?? Number.POSITIVE_INFINITY),
    at: kept ? 'right' : 'sweep',
  });
  const scoreOf = (lead: string): string | undefined => {
    const score = (compared ?? calibration)?.leads?.[lead as Lead];
    const stUv = compared?.stErrorsUv?.[lead as Lead];
    const st = stUv === undefined ? '' : ` ST\u00a0${millivolts(stUv)}`;
    return score && `r\u00a0${score.r.toFixed(3)}, ${score.rmseUv.toFixed(0)}\u00a0µV${st}`;
  };
  const scores = rows.flat().map(({ label, channel }) => `${label} ${scoreOf(channel) ?? ''}`);

  return (
    <div class="comparison stack">
      {kept || status.referenceAttached ? (
        <>
          <p class="wrap caption">
            <span>
              <i class="swatch measured" /> Measured <i class="swatch derived" /> Derived
            </span>
            <strong>
              {fromFile && !compared && 'Not live: the 12-lead file, which the fit saw'}
              {compared &&
                `Not live: compared with the 12-lead file of ${dateAndClock(compared.referenceAt)}. ST is derived less measured, in mV`}
              {kept && !fromFile && `Not live: as last seen at ${clock(kept.measured.validEndMs)}`}
            </strong>
          </p>
          <Paper
            description={`Measured and derived leads overlaid: ${scores.join(', ')}`}
            rows={rows}
            scene={scene}
            note={({ channel }) => scoreOf(channel)}
            veil={status.referenceAttached ? veilOf(bed.lapse('reference')) : undefined}
          />
        </>
      ) : (
        <Panel title="No reference to compare with" class="grow">
          <p class="hint">A reference or a 12-lead file is shown here, under the derived leads.</p>
          <Facts of={Object.fromEntries(TWELVE_LEADS.map((lead) => [lead, scoreOf(lead) ?? false]))} />
        </Panel>
      )}
      {calibration && (
        <p class="wrap caption">
          {calibration.r === null ? (
            <b>No held-out score</b>
          ) : (
            <span>
              <b>
                {compared && 'When calibrated: '}Mean r {calibration.r.toFixed(3)}, RMSE{' '}
                {calibration.rmseUv?.toFixed(0)} µV
              </b>{' '}
              on data that the fit did not see
            </span>
          )}
          <span>
            <b class="coverage">{describeCoverage(calibration.coverage)}</b> · model {calibration.model},{' '}
            {age(bed.timeMs - calibration.createdAt)} old
          </span>
        </p>
      )}
    </div>
  );
}
