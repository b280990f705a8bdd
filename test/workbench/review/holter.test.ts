import { expect, test } from 'vitest';
import { MinuteTally } from '../../../src/store/journal/minutes.js';
import { doubtsOf } from '../../../src/workbench/review/doubts.js';
import { Holter } from '../../../src/workbench/review/holter.js';
import { holterBesideLabels } from '../../support/holter-labels.js';
import { describeWith } from '../../support/needs.js';

const [MINUTE, HOUR] = [60_000, 3_600_000];

/** Two hours of seconds. `beatOf` gives a second's beat, or null where there is no signal. */
function holterOf(beatOf, doubts = []) {
  const holter = new Holter(doubts);
  const tally = new MinuteTally((minute) => holter.minutes.push(minute));
  for (let second = 0; second <= 7200; second++) {
    const beat = beatOf(second);
    if (beat && second > 0) tally.beat({ class: 'N', intervalMs: second % 2 ? 970 : 1030, ...beat });
    tally.reading({ t: 1000 * second, bpm: beat && 60 });
  }
  tally.flush();
  return holter;
}

test('neither an ectopic beat, a missed beat nor fibrillation passes for variability', () => {
  const odd = { 100: { class: 'V', intervalMs: 800 }, 101: { intervalMs: 1200 }, 200: { intervalMs: 2000 } };
  const holter = holterOf((s) => odd[s] ?? (s > 600 && s < 1200 ? { intervalMs: s % 2 ? 850 : 1150 } : {}));
  holter.episodes.push({ kind: 'atrial-fibrillation', from: 10 * MINUTE, to: 20 * MINUTE + 1000 });
  const { hrv } = holter.report({ fromMs: 0, toMs: 2 * HOUR });
  expect(hrv).toMatchObject({ sdnnMs: expect.closeTo(30, 1), rmssdMs: expect.closeTo(60, 1), pnn50Percent: 100 });
});

test('time without signal does not thin the burden, and an episode is shared between its hours', () => {
  const holter = holterOf((s) => (s > 5400 ? null : [10, 11, 20, 21, 22].includes(s) ? { class: 'V' } : {}));
  holter.episodes.push({ kind: 'atrial-fibrillation', from: 45 * MINUTE, to: 90 * MINUTE });
  expect(holter.report({ fromMs: 0, toMs: 2 * HOUR })).toMatchObject({
    analysedMs: 90 * MINUTE,
    afBurden: 0.5,
    beats: { N: 5395, V: 5 },
    couplets: 1,
    hours: [
      { afBurden: 0.25, analysedMs: HOUR },
      { afBurden: 1, analysedMs: HOUR / 2 },
    ],
  });
});

test.each([
  [false, { analysedMs: 108 * MINUTE, beats: { V: 0 }, episodes: {} }],
  [true, { analysedMs: 119 * MINUTE, beats: { V: 3 }, episodes: { pause: { count: 1 } } }],
])(
  "a stranger's heart is not in the report, unless it was the wearer's after all (%s)",
  async (isConfirmed, expected) => {
    const since = 10.5 * MINUTE;
    const alert = { id: 'mismatch', since, confirmable: true };
    const events = [
      { type: 'other-person', id: 'leak', fromMs: since - 12_000, toMs: since },
      { type: 'alert-start', t: since, alert },
      { type: 'stay-changed', wearerConfirmed: isConfirmed },
      { type: 'alert-end', t: 21.5 * MINUTE, alert },
    ];
    const doubts = await doubtsOf({ read: async (onLine) => events.forEach(onLine) });
    const holter = holterOf((s) => ([700, 800, 900].includes(s) ? { class: 'V' } : {}), doubts);
    holter.episodes.push({ kind: 'pause', from: 15 * MINUTE, to: 15 * MINUTE + 4000 });
    const report = holter.report({ fromMs: 0, toMs: 2 * HOUR });
    expect(report).toMatchObject(expected);
    expect(Object.keys(report.episodes)).toEqual(Object.keys(expected.episodes));
  },
);

test('a rejected run does not stay among the ventricular beats, nor a rejected pause as the longest interval', () => {
  const odd = (s) => (s === 30 || (s >= 118 && s < 124) ? { class: 'V' } : s === 604 ? { intervalMs: 4000 } : {});
  const holter = holterOf(odd);
  holter.episodes.push(
    { kind: 'ventricular-run', from: 117_000, to: 122_000, beats: 6, bpm: 60 },
    { kind: 'pause', from: 599_000, to: 603_000 },
  );
  const judged = (rejected) => {
    for (const { kind, from, to } of holter.episodes)
      holter.verdicts.push({ kind, t: from, lengthMs: to - from, rejected });
    return holter.report({ fromMs: 0, toMs: 2 * HOUR });
  };
  expect(judged(true)).toMatchObject({ beats: { V: 1, Q: 6 }, longestRrMs: 1030, rejectedEpisodes: 2 });
  expect(judged(false)).toMatchObject({ beats: { V: 7, Q: 0 }, longestRrMs: 4000 });
});

describeWith(['shared'], 'the report of an MIT-BIH record', () => {
  test.each(['mitdb-rhythms/201', 'mitdb/208'])('agrees with the labels of %s', async (name) => {
    const { found, labelled } = await holterBesideLabels(name);
    expect(Math.abs(found.beats / labelled.beats - 1)).toBeLessThan(0.02);
    expect(found.beats_V).toBeGreaterThan(0.9 * labelled.beats_V);
    // A fusion beat may count as either.
    expect(found.beats_V).toBeLessThan(1.1 * labelled.beats_V + labelled.fusion_beats);
    expect(Math.abs(found.af_burden_percent - labelled.af_burden_percent)).toBeLessThan(10);
    expect(found.pauses).toBe(labelled.pauses);
  });
});
