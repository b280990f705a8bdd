import type { VNode } from 'preact';
import { useMemo, useRef } from 'preact/hooks';
import type { PatientStatus } from '../../src/messages/status.js';
import { type Bed, inputsOf } from '../live/bed.js';
import type { Feed } from '../live/feed.js';
import { DERIVED_ROW } from '../live/track.js';
import { sweepOf } from '../paper/painter.js';
import { type Sheet, upright } from '../paper/sheet.js';
import { Traces } from '../paper/traces.js';
import { AlertTag, StateBadge } from '../shell/badges.js';
import { useIsOnScreen, useSize, useWaveform } from '../shell/hooks.js';
import { Rate } from '../shell/parts.js';
import { preferences } from '../shell/preferences.js';
import { bedAddress } from '../shell/routes.js';
import { bedDetails } from '../shell/words.js';

/** A small tile shrinks its paper to hold this much from top to bottom. A large one shows more instead of magnifying. */
const LEAST_STRIP_MM = 30;
const MOST_PX_PER_MM = 4.5;
const MM_PER_MV = 10;

/** The first input that has good contact, or else the first. */
function bestInput(status: PatientStatus): string | undefined {
  const channels = inputsOf(status);
  return (channels.find(({ contact }) => contact === 'good') ?? channels[0])?.name;
}

export function Tile({ bed, showsGateway }: { bed: Bed; showsGateway: boolean }): VNode {
  const tile = useRef<HTMLLIElement>(null);
  const isOnScreen = useIsOnScreen(tile);
  const { status, waveform } = bed;
  useWaveform(bed, waveform, isOnScreen);
  const { ecg } = bed.feeds;
  const { rhythm, theme } = preferences();
  const lapse = bed.lapse()?.kind;
  const { heartRateBpm: bpm, rhythm: rhythmName } = bed.vitals ?? {};
  const isDerived =
    (status.source ?? 'measured') !== 'measured' ||
    Boolean(ecg.track && ecg.track.flagsBetween(0, ecg.track.endMs) & DERIVED_ROW);

  // A ward is redrawn several times a second, and most tiles have nothing new to say.
  return useMemo(() => {
    const [alert, ...others] = bed.alerts;
    const waiting = bed.alerts.find(({ acknowledged }) => !acknowledged);
    const urgency = waiting && !bed.outage() ? `urgent ${waiting.priority}` : '';
    const isAway = status.standby && status.state === 'no-signal';
    const channel = isAway ? undefined : waveform === 'inputs' ? bestInput(status) : status.source && rhythm;
    return (
      <li ref={tile} class={`tile ${urgency} ${lapse ? 'veiled' : ''}`}>
        <a href={bedAddress(bed)}>
          <div class="tile-head row">
            <h2 class="cut">
              <bdi>{bed.name}</bdi>
            </h2>
            <small class="cut">{bedDetails(bed, showsGateway)}</small>
          </div>
          {channel && isOnScreen && <Strip feed={bed.feeds[waveform]} lead={channel} />}
          {channel && (
            <small class="lead">
              {channel} {isDerived && waveform === 'ecg' ? 'derived' : 'measured'}
            </small>
          )}
          {!channel && <p class="hint">{status.detail}</p>}
          <Rate bed={bed} />
          <div class="tile-foot row">
            <StateBadge bed={bed} />
            {alert && <AlertTag alert={alert}>{others.length > 0 && <span>+{others.length}</span>}</AlertTag>}
          </div>
        </a>
      </li>
    );
  }, [
    bed,
    status,
    bed.calibration,
    showsGateway,
    isOnScreen,
    rhythm,
    theme,
    lapse,
    bpm,
    rhythmName,
    isDerived,
    devicePixelRatio,
  ]);
}

/** One lead at 25 mm/s and 10 mm/mV, beside a bar of 1 mV. */
function Strip({ feed, lead }: { feed: Feed; lead: string }): VNode {
  const box = useRef<HTMLDivElement>(null);
  const { width, height } = useSize(box);
  const cssPxPerMm = Math.min(MOST_PX_PER_MM, height / LEAST_STRIP_MM);
  const sheet = useMemo((): Sheet => {
    const widthMm = width / cssPxPerMm;
    const heightMm = height / cssPxPerMm;
    const baselineMm = heightMm * (/^(aVR|V[123])$/.test(lead) ? 0.4 : 0.6);
    const strip = { ...upright(lead), leftMm: 3, widthMm: widthMm - 3, topMm: 0, heightMm, baselineMm };
    return { mmPerS: 25, mmPerMv: MM_PER_MV, widthMm, heightMm, strips: [strip] };
  }, [width, height, cssPxPerMm, lead]);
  const barTopPx = (sheet.strips[0].baselineMm - MM_PER_MV) * cssPxPerMm;
  return (
    <div ref={box} class="strip">
      <i title="1 mV" style={{ top: `${barTopPx}px`, height: `${MM_PER_MV * cssPxPerMm}px` }} />
      {height > 0 && <Traces sheet={sheet} pxPerMm={cssPxPerMm * devicePixelRatio} scene={sweepOf(feed)} />}
    </div>
  );
}
