import { type Observable, Subscription } from 'rxjs';
import { channelsOf } from '../config/devices.js';
import { caveatsOf, MASON_LIKAR } from '../messages/caveats.js';
import type { PatientEvent, Vitals } from '../messages/monitoring.js';
import type { CalibrationReport } from '../messages/status.js';
import type { LeadBlock } from '../pipeline/grid.js';
import { TREND_S } from '../store/journal/format.js';
import { MinuteTally } from '../store/journal/minutes.js';
import type { Timeline } from '../store/journal/timeline.js';
import { TrendTally } from '../store/journal/trend.js';
import { isMasonLikar } from './load-wiring.js';
import { Recording, type RecordingParts } from './recording.js';
import { consume } from './restart.js';
import type { StaySettings } from './stay-settings.js';

/** A bed's commands wait for each other, so none waits longer for a disk that has stalled. */
const STORE_DEADLINE_MS = 2000;

interface Kept {
  readonly timeline: Timeline;
  readonly calibration: { readonly standing: { readonly report: CalibrationReport | undefined } };
  readonly frames$: Observable<LeadBlock>;
  readonly takeovers$: Observable<LeadBlock>;
  readonly vitals$: Observable<Vitals>;
  readonly events$: Observable<PatientEvent>;
  readonly settings$: Observable<StaySettings>;
}

export interface Keeper {
  readonly isRecording: boolean;
  /** Why the recording or the journal is not being written. */
  readonly fault: string | undefined;
  /** Until recording stops for lack of room. Infinite if it will not, or is off. */
  readonly daysLeft: number;
  /** Settles when the events so far are in the journal, or else with why they are not. */
  whenStored(): Promise<string | undefined>;
  /** Settles when all is on disk. */
  close(): Promise<void>;
}

/** Keeps a stay in its folder: always its journal, and its signal while recording is on. */
export function keep(parts: RecordingParts, stay: Kept): Keeper {
  const { frames$, takeovers$, vitals$, events$, settings$, calibration, timeline } = stay;
  const { patient, stays, time, disk } = parts;
  const inputs = channelsOf(patient.devices, 'input');
  const channels = inputs.length > 0 ? inputs : channelsOf(patient.devices, 'reference');
  const journal = disk.journals.open(stays.folder, {
    t: timeline.clock,
    channels,
    inputDevices: timeline.inputDevices,
  });
  const recording = new Recording(parts, timeline);
  const { frameRows, delayRows } = parts.devices.timing;
  const frameMs = (1000 * frameRows) / patient.rateHz;
  let trend = new TrendTally(frameMs);
  const minutes = new MinuteTally((minute) => journal.add(minute));
  const running = new Subscription();
  const each = <T>(stream$: Observable<T>, consumer: (value: T) => void): void =>
    running.add(consume(stream$, consumer, parts));
  const addTrendRow = (): void => {
    const { row } = trend;
    if (row) journal.add(row);
    trend = new TrendTally(frameMs);
  };
  // The first frames only fill the filter's delay, and are dated before the run.
  const fillingFrames = Math.floor(delayRows / frameRows);
  let frames = 0;
  let seconds = 0;
  const describe = ({ source, timeMs }: LeadBlock): void => {
    const isLimited = source === 'population' ? parts.wiring.stSources.population?.isLimited : undefined;
    const caveats = caveatsOf(isLimited, source === 'personal' ? calibration.standing.report : undefined);
    if (source && isMasonLikar(patient, parts.wiring)) caveats.push(MASON_LIKAR);
    journal.add({ t: Math.round(timeMs), caveats });
    recording.describe(timeMs, caveats);
  };

  each(settings$, (settings) => recording.follow(settings));
  each(takeovers$, describe);
  each(frames$, (block) => {
    if (++frames > fillingFrames) trend.frame(block);
    for (const beat of block.analysed.beats) minutes.beat(beat);
    recording.write(block);
  });
  each(vitals$, (vitals) => {
    minutes.reading({ t: vitals.t, bpm: vitals.heartRateBpm, rhythm: vitals.rhythm, intervals: vitals.intervals });
    trend.vitals(vitals);
    if (++seconds % TREND_S === 0) addTrendRow();
  });
  each(events$, (event) => {
    if (event.type === 'clock-step') {
      addTrendRow();
      minutes.flush();
      recording.followClock();
    }
    journal.add(event);
    recording.annotate(event);
  });

  return {
    get isRecording() {
      return recording.isOn && recording.fault === undefined;
    },
    get fault() {
      return recording.fault ?? journal.fault;
    },
    get daysLeft() {
      return recording.daysLeft;
    },
    whenStored: () =>
      new Promise((resolve) => {
        const cancel = time.after(STORE_DEADLINE_MS, () => resolve('The disk does not answer.'));
        void journal.sync().then(() => {
          cancel();
          resolve(journal.fault);
        });
      }),
    async close() {
      running.unsubscribe();
      addTrendRow();
      minutes.flush();
      await Promise.all([disk.journals.close(journal), recording.close()]);
      if (journal.dropped > 0 || journal.fault)
        parts.log.warn({ droppedLines: journal.dropped }, 'The journal is not whole');
    },
  };
}
