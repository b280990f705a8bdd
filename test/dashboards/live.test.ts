import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Bed, TICK_MS } from '../../dashboards/live/bed.js';
import { Feed } from '../../dashboards/live/feed.js';
import { Track } from '../../dashboards/live/track.js';
import { RecentVitals } from '../../dashboards/live/trend.js';
import { arrange, upright } from '../../dashboards/paper/sheet.js';
import { trace } from '../../dashboards/paper/trace.js';
import { ALL_LEADS, printedFigures, scaleOf, stIn } from '../../dashboards/trends/figures.js';
import { Trends } from '../../src/workbench/review/trends.js';
import { statusOf } from './stage.js';

const T0 = 1_797_725_000_000;
const TRUST = { source: 'personal', trusted: true, errorUv: 14 };
const trackOf = (more = {}) => new Track({ names: ['II'], rateHz: 500, seconds: 1, ...more }, T0);
const frameAt = (seq, t = T0 + 40 * seq) => ({
  v: 1,
  seq,
  t,
  rateHz: 500,
  ...TRUST,
  leads: { II: Array(20).fill(seq) },
});
const held = (track) => track.frames(track.startMs, track.endMs);

function watchedFeed() {
  const feed = new Feed();
  feed.watchers.push(30);
  return feed;
}

describe('a track', () => {
  test('gives every sample back at its own time, whichever frames are lost and wherever the ring wraps', () => {
    fc.assert(
      fc.property(
        fc.array(fc.record({ lostBefore: fc.nat(30), trusted: fc.boolean() }), { minLength: 1, maxLength: 60 }),
        (plan) => {
          const track = trackOf();
          const sent = [];
          let row = 0;
          for (const { lostBefore, trusted } of plan) {
            row += lostBefore < 24 ? 0 : 20 * (lostBefore - 23) ** 2;
            const II = Array.from({ length: 20 }, (_, i) => ((row + i) % 7 === 0 ? null : row + i));
            track.append(T0 + 2 * row, { II }, { ...TRUST, trusted });
            sent.push(...II.map((uv, i) => [T0 + 2 * (row + i), uv, trusted]));
            row += 20;
          }
          for (const each of [track, track.copy(), track.copy(5)]) {
            const got = held(each).flatMap(({ t, leads, trusted }) =>
              leads.II.map((uv, i) => [t + 2 * i, uv, trusted]),
            );
            expect(got).toEqual(sent.filter(([t]) => t >= T0 + 2 * row - 1000));
          }
        },
      ),
    );
  });

  test('does not take times rounded to a millisecond for gaps', () => {
    const track = trackOf({ rateHz: 360, seconds: 60 });
    for (let i = 0; i < 1000; i++) track.append(Math.round(T0 + (i * 14_000) / 360), { II: Array(14).fill(1) }, TRUST);
    expect(held(track).map(({ leads }) => leads.II.length)).toEqual([14_000]);
  });

  test('takes an offset out of what is drawn without a sag after a pulse, and not out of what is downloaded', () => {
    const track = trackOf({ isCentred: true, seconds: 6 });
    const II = Array.from({ length: 2000 }, (_, row) => (row >= 1500 && row < 1550 ? 301_000 : 300_000));
    track.append(T0, { II }, TRUST);
    // Lost frames, after which the electrode has another offset.
    track.append(T0 + 4600, { II: Array(500).fill(-200_000) }, TRUST);
    const [shown] = track.shown;
    expect(
      Math.max(...[100, 2300, 2559].map((row) => Math.abs(shown[row])), Math.abs(shown[1560] - shown[1490])),
    ).toBeLessThan(30);
    expect([shown[1525] > 800, shown[2100], shown[2560], track.shownEndMs - T0]).toEqual([
      true,
      Number.NaN,
      Number.NaN,
      5120,
    ]);
    expect(held(track)[0].leads.II).toEqual(II);
  });
});

describe('the sweep', () => {
  test('moves evenly through bursts of 600 ms, and stays close behind them', () => {
    const feed = watchedFeed();
    const steps = [];
    for (let nowMs = 600, seq = 0, wasMs = 0; nowMs < 20_000; nowMs += 20) {
      while (nowMs % 600 === 0 && 40 * seq < nowMs) feed.push(frameAt(seq++), nowMs);
      const playheadMs = feed.playheadMs(nowMs);
      if (nowMs > 600) steps.push(playheadMs - wasMs);
      expect(T0 + nowMs - playheadMs).toBeLessThanOrEqual(620);
      wasMs = playheadMs;
    }
    expect(Math.min(...steps)).toBeGreaterThan(15);
    expect(Math.max(...steps)).toBeLessThan(25);
  });

  test('does not stay seconds behind after one stall', () => {
    const feed = watchedFeed();
    for (let seq = 0; seq < 200; seq++) feed.push(frameAt(seq), seq < 50 ? 40 * seq : 8000);
    expect(feed.track.endMs - feed.playheadMs(8000)).toBeLessThan(900);
    expect(feed.lateMs).toBeLessThan(100);
  });

  test('notices a link that delivers steadily but ever later', () => {
    const feed = watchedFeed();
    for (let seq = 0; seq <= 300; seq++) feed.push(frameAt(seq), 50 * seq);
    expect(feed.lateMs).toBeCloseTo(3000, -2);
  });

  test('keeps its samples across a restart, but never mixes two times after the clock steps back', () => {
    const feed = watchedFeed();
    feed.push(frameAt(9), 0);
    feed.push(frameAt(0, T0 + 5000), 5000);
    expect(held(feed.track).map(({ t }) => t)).toEqual([T0 + 360, T0 + 5000]);
    feed.push(frameAt(1, T0 - 60_000), 5040);
    expect(held(feed.track).map(({ t }) => t)).toEqual([T0 - 60_000]);
    expect(feed.lateMs).toBe(0);
  });
});

describe('a bed', () => {
  function watchedBed(status = {}) {
    vi.useFakeTimers({ toFake: ['performance'] });
    onTestFinished(() => vi.useRealTimers());
    const bed = new Bed('ward', 'p1', statusOf('p1', status), () => undefined);
    bed.feeds.ecg.watchers.push(30);
    return bed;
  }
  const vitals = { v: 1, t: T0, heartRateBpm: 72, st: null };

  test.each([
    ['frames', {}, 600],
    ['vitals, where it sends no frames,', { state: 'needs-reference', source: null }, 1000],
  ])('is stale less than 2 s after its %s stop, and not between their bursts', (_name, status, periodMs) => {
    const bed = watchedBed(status);
    for (let seq = 0; seq < 5; seq++) {
      vi.advanceTimersByTime(periodMs);
      expect(bed.lapse()).toBeUndefined();
      if (bed.status.source) bed.receive('ecg', frameAt(seq, T0 + seq * periodMs));
      bed.receive('vitals', vitals);
    }
    expect(bed.vitals).toEqual(vitals);
    vi.advanceTimersByTime(2000 - TICK_MS);
    expect(bed.lapse().kind).toBe('stale');
    expect(bed.vitals).toBeUndefined();
  });

  test("shows none of the last wearer's messages that come after the next one's status", () => {
    const bed = watchedBed({ stay: 'stay-0002' });
    const shownAfter = (stay: string) => {
      bed.receive('ecg', { ...frameAt(0), stay });
      bed.receive('vitals', { ...vitals, stay });
      bed.receive('events', { v: 1, id: stay, t: T0, stay, type: 'mark', text: 'Pain', by: 'nurse' });
      return [bed.feeds.ecg.track, bed.vitals, bed.events[0]].filter(Boolean).length;
    };
    expect([shownAfter('stay-0001'), shownAfter('stay-0002')]).toEqual([0, 3]);
  });

  test('moves earlier events with a clock that is set, so that they still lead to their ECG', () => {
    const bed = watchedBed({ stay: 'stay-0001' });
    const event = { v: 1, stay: 'stay-0001', text: '' };
    bed.receive('events', { ...event, id: 'a', t: T0, type: 'mark', by: 'nurse' });
    bed.receive('events', { ...event, id: 'b', t: T0 - 39_000, type: 'clock-step', stepMs: -40_000 });
    expect(bed.events.map(({ t }) => t - T0)).toEqual([-39_000, -40_000]);
  });

  test('forgets the last wearer even if the page missed the end of the stay', () => {
    const bed = watchedBed();
    bed.receive('ecg', frameAt(0));
    bed.receive('vitals', vitals);
    bed.receive('status', statusOf('p1', { stay: 'second' }));
    expect([
      bed.feeds.ecg.track,
      bed.vitals,
      bed.trend.during({ fromMs: T0, toMs: T0 + 2000 }).bins.filter(Boolean),
    ]).toEqual([undefined, undefined, []]);
  });
});

test('decimation loses no peak, however narrow', () => {
  const sheet = arrange([[upright('II')]], { mmPerS: 25, mmPerMv: 10 }, 40, 40);
  const [strip] = sheet.strips;
  fc.assert(
    fc.property(fc.nat(498), fc.double({ min: 0.5, max: 8, noNaN: true }), (peakRow, unitsPerMm) => {
      const track = trackOf();
      const II = Array.from({ length: 500 }, (_, row) => (row === peakRow ? 2000 : row === peakRow + 1 ? -700 : 0));
      track.append(T0, { II }, TRUST);
      const points = [];
      const note = (x, y) => points.push([x / unitsPerMm - strip.leftMm, strip.baselineMm - y / unitsPerMm]);
      trace(
        { moveTo: note, lineTo: note },
        track,
        { strip, scale: sheet, unitsPerMm },
        { originMs: T0, fromMs: T0, toMs: T0 + 1000 },
      );
      expect(points).toContainEqual([expect.closeTo(peakRow * 0.05), expect.closeTo(20)]);
      expect(points).toContainEqual([expect.closeTo((peakRow + 1) * 0.05), expect.closeTo(-7)]);
      expect(points.length).toBeLessThanOrEqual(2 * 25 * unitsPerMm + 6);
    }),
  );
});

test('a trend does not show the values of an hour ago as new, nor an unknown rate as zero', () => {
  const trend = new RecentVitals();
  trend.push({ t: T0, heartRateBpm: 60, st: null });
  trend.push({ t: T0 + 3_602_000, heartRateBpm: null, st: null });
  trend.push({ t: T0 + 3_604_000, heartRateBpm: 90, st: null });
  const { bins } = trend.during({ fromMs: T0 + 3_590_000, toMs: T0 + 3_610_000 });
  expect(bins.flatMap((bin) => bin?.bpm?.[1] ?? [])).toEqual([90]);
});

const trendOf = (binMs, bins) => ({ span: { fromMs: T0, toMs: T0 + binMs * bins.length }, binMs, bins });

test('an ST trend is not flattened by a brief artefact, and cuts off no reliable or lasting level', () => {
  const reachUv = (count, isStReliable) => {
    const bins = Array.from({ length: 100 }, (_, i) =>
      i < count ? { stUv: [-750, 0], isStReliable } : { stUv: [30, 0], isStReliable: true },
    );
    return scaleOf(trendOf(2000, bins), stIn(ALL_LEADS))[1];
  };
  expect([reachUv(2, false), reachUv(1, true), reachUv(10, false)]).toEqual([200, 800, 800]);
});

test('a printed page gives the intervals as they were last journalled, and a dash for one that was not measured', () => {
  const trends = new Trends({ fromMs: T0, toMs: T0 + 10_000 }, []);
  const row = (t, intervals) => [t, 5000, 5000, 5000, 5000, 'personal', 60, 60, 60, null, 0, null, intervals];
  trends.add(row(T0, [160, 90, 380, 380, 380, 10]));
  trends.add(row(T0 + 5000, [null, 94, 388, 405, 410, 0]));
  expect(printedFigures(trendOf(trends.binMs, trends.bins()), { fromMs: T0, toMs: T0 + 10_000 })).toEqual([
    '60 bpm',
    'PR –, QRS 94, QT 388, QTc 405 (Bazett 410) ms',
    'Axis 0°',
  ]);
});

test('a printed page never states a rate from outside its own seconds', () => {
  const bins = [60, 70, undefined, 90].map((bpm) => ({ bpm: bpm && [bpm, bpm, bpm] }));
  const printed = (binMs, fromMs) =>
    printedFigures(trendOf(binMs, bins), { fromMs: T0 + fromMs, toMs: T0 + fromMs + 10_000 });
  expect([printed(5000, 0), printed(5000, 5000), printed(5000, 20_000), printed(60_000, 0)]).toEqual([
    ['70 bpm'],
    [],
    [],
    [],
  ]);
});
