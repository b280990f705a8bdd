import type { BeatClass, EpisodeKind } from '../../../calibration/beats/findings.js';
import type { Intervals } from '../../../calibration/beats/intervals.js';
import type { Alert, AlertKind } from '../../messages/monitoring.js';
import type { HolterReport, Span } from '../../messages/review.js';
import type { Verdict } from '../../store/journal/format.js';
import { MinuteTally } from '../../store/journal/minutes.js';
import { Holter } from '../review/holter.js';
import type { Review } from './record-monitor.js';

interface Stretch {
  readonly fromS: number;
  toS: number;
}

/** What a stay knows beside its recordings, in Unix time. */
export interface StayFacts {
  readonly subject: string;
  readonly extent: Span | undefined;
  readonly verdicts: readonly Verdict[];
  readonly doubts: readonly Span[];
}

const seconds = (ms: number): number => Math.round(ms) / 1000;

export function tallyReview(tally: MinuteTally, { timeMs, heart, beats, intervals }: Review): void {
  for (const beat of beats) tally.beat(beat);
  tally.reading({
    t: timeMs,
    bpm: heart.rateBpm,
    rhythm: heart.rhythm,
    intervals: intervals && { ...intervals, t: timeMs },
  });
}

/** What `analyze` finds in one record or stay, gathered from reviews whose times count from its start. */
export class Analysis {
  readonly alerts: (Stretch & Pick<Alert, 'priority' | 'subject' | 'text'> & { readonly kind: AlertKind })[] = [];
  readonly episodes: (Stretch & { readonly kind: EpisodeKind; readonly beats?: number; readonly bpm?: number })[] = [];
  readonly beats: { readonly timeS: number; readonly class: BeatClass }[] = [];
  readonly intervals: (Intervals & { readonly timeS: number })[] = [];
  /** Of a stay. */
  readonly subject: string | undefined;
  readonly #holter: Holter;
  readonly #stayed: Span | undefined;
  readonly #tally = new MinuteTally((minute) => this.#holter.minutes.push(minute));
  #endMs = 0;

  constructor(
    readonly record: string,
    /** The Unix time from which the times count, where it is known. */
    readonly startMs?: number,
    stay?: StayFacts,
  ) {
    const originMs = startMs ?? stay?.extent?.fromMs ?? 0;
    const moved = ({ fromMs, toMs }: Span): Span => ({ fromMs: fromMs - originMs, toMs: toMs - originMs });
    this.subject = stay?.subject;
    this.#stayed = stay?.extent && moved(stay.extent);
    this.#holter = new Holter(stay?.doubts.map(moved));
    for (const verdict of stay?.verdicts ?? []) this.#holter.verdicts.push({ ...verdict, t: verdict.t - originMs });
  }

  get report(): HolterReport {
    const { fromMs = 0, toMs = 0 } = this.#stayed ?? {};
    return this.#holter.report({ fromMs: Math.min(0, fromMs), toMs: Math.max(this.#endMs, toMs) });
  }

  add(review: Review): void {
    const { timeMs, beats, alerts, episodes, intervals } = review;
    this.#endMs = timeMs;
    tallyReview(this.#tally, review);
    if (intervals) this.intervals.push({ timeS: seconds(timeMs), ...intervals });
    for (const beat of beats) this.beats.push({ timeS: seconds(beat.timeMs), class: beat.class });
    for (const { type, alert } of alerts) {
      const { kind, priority, subject, text, since } = alert;
      if (type === 'alert-end')
        this.alerts.push({ kind, priority, subject, fromS: seconds(since), toS: seconds(timeMs), text });
    }
    for (const { type, episode } of episodes) {
      const { kind, from, to, beats: count, bpm } = episode;
      if (type !== 'episode-end') continue;
      this.episodes.push({ kind, fromS: seconds(from), toS: seconds(to), beats: count, bpm });
      this.#holter.episodes.push(episode);
    }
  }

  /** Puts alerts and episodes, which were added as they ended, in the order of their starts. */
  finish(): this {
    this.#tally.flush();
    for (const stretches of [this.alerts, this.episodes]) stretches.sort((a, b) => a.fromS - b.fromS);
    return this;
  }
}
