import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Bed } from '../live/bed.js';
import { bedReviewAddress } from '../review/place.js';
import { StateBadge } from '../shell/badges.js';
import { useWard, useWaveform } from '../shell/hooks.js';
import { Tabs } from '../shell/parts.js';
import { bedAddress, VIEWS, type View } from '../shell/routes.js';
import { bedDetails, lapseDetail, roomWords, SOURCE_WORDS } from '../shell/words.js';
import { AlertsInBrief, AlertsPanel } from './alerts-panel.js';
import { CalibrationView } from './calibration-view.js';
import { CommandsPanel } from './commands-panel.js';
import { DemoPanel } from './demo-panel.js';
import { ScrollBackContext } from './ecg-link.js';
import { InputsView } from './inputs-view.js';
import { IntervalsPanel } from './intervals-panel.js';
import { LeadsView } from './leads-view.js';
import { momentOf } from './moment.js';
import { ReplaceContext, ReplaceDialog } from './replace-device.js';
import { SubjectElsewhere } from './stay-dialogs.js';
import { type Still, stillOf } from './still.js';
import { TrendsView } from './trends-view.js';
import { VectorsView } from './vectors-view.js';
import { LiveRate, RatePanel, StPanel } from './vitals-panels.js';

const SCROLL_BACK_S = 300;
/** A reviewed event stands this far from the right edge, so that what followed it is seen too. */
const AFTER_EVENT_MS = 1000;

export function BedPage({ bed, view }: { bed: Bed; view: View }): VNode {
  const ward = useWard();
  const [frozen, setFrozen] = useState<Still>();
  const [replacing, setReplacing] = useState<string>();
  const { status } = bed;
  const lapse = bed.lapse();
  const moment = momentOf(bed, view === 'ecg' ? frozen : undefined);
  const views = Object.entries(VIEWS).map(([name, title]): [string, string] => [title, bedAddress(bed, name as View)]);
  // Both go on behind the other views: one to scroll back through, one to be compared after the reference is gone.
  useWaveform(bed, 'ecg', true, SCROLL_BACK_S);
  useWaveform(bed, 'inputs', bed.waveform === 'inputs', SCROLL_BACK_S);
  useWaveform(bed, 'reference', status.referenceAttached && bed.hasInputs);

  function review(timeMs: number): void {
    const still = stillOf(bed);
    setFrozen(still && { ...still, endMs: Math.min(still.endMs, timeMs + AFTER_EVENT_MS) });
    location.hash = bedAddress(bed);
  }

  return (
    <div class="bed">
      <div class="bed-heading wrap">
        <h1 class="cut">
          <bdi>{bed.name}</bdi>
        </h1>
        <span class="muted">{bedDetails(bed, ward.hasSeveralGateways)}</span>
        <span class="row" role="status">
          <StateBadge bed={bed} />
        </span>
        {status.source && <span class={`tag ${status.source}`}>{SOURCE_WORDS[status.source]}</span>}
        {bed.waveform === 'inputs' && !lapse && <span class="tag">Measured inputs only</span>}
        {status.leadSystem === 'mason-likar' && <span class="tag">Torso (Mason-Likar) placement</span>}
        {status.recording && !lapse && <span class="tag">● Recording{roomWords(status.recordingDaysLeft)}</span>}
        <p>
          {status.calibrating && status.state === 'calibrating' && !lapse && (
            <progress aria-label="Calibration" value={status.calibrating.progress} />
          )}
          {lapse ? lapseDetail(lapse) : status.detail}
        </p>
        {status.refusal && !lapse && view !== 'calibration' && (
          <p>
            <a class="problem" href={bedAddress(bed, 'calibration')}>
              {status.refusal}
            </a>
          </p>
        )}
        <SubjectElsewhere bed={bed} subject={status.subject} />
      </div>
      <AlertsInBrief bed={bed} />
      <Tabs label="Views of this bed" current={VIEWS[view]} links={[...views, ['Review', bedReviewAddress(bed)]]} />
      <ScrollBackContext.Provider value={review}>
        <ReplaceContext.Provider value={setReplacing}>
          <section class="view stack" aria-label={VIEWS[view]}>
            {view === 'ecg' && <LeadsView bed={bed} frozen={frozen} onFreeze={setFrozen} />}
            {view === 'inputs' && <InputsView bed={bed} />}
            {view === 'vectors' && <VectorsView bed={bed} />}
            {view === 'trends' && <TrendsView bed={bed} />}
            {view === 'calibration' && <CalibrationView bed={bed} />}
          </section>
          <div class={`side stack ${moment.isFrozen ? 'of-frozen' : ''}`}>
            {moment.isFrozen && <LiveRate bed={bed} />}
            <RatePanel moment={moment} />
            <IntervalsPanel bed={bed} moment={moment} />
            <StPanel moment={moment} />
            <AlertsPanel bed={bed} isBesideFrozen={moment.isFrozen} />
            <DemoPanel bed={bed} />
            <CommandsPanel bed={bed} />
          </div>
        </ReplaceContext.Provider>
      </ScrollBackContext.Provider>
      {replacing && <ReplaceDialog bed={bed} device={replacing} onClose={() => setReplacing(undefined)} />}
    </div>
  );
}
