import { expect, test } from 'vitest';
import { findStays } from '../../../src/workbench/review/archive.js';
import { excerptOf } from '../../../src/workbench/review/excerpt.js';
import { overviewOf } from '../../../src/workbench/review/overview.js';
import { summaryCsv } from '../../../src/workbench/review/summary-csv.js';
import { trendsCsv } from '../../../src/workbench/review/trends-csv.js';
import { alertAt, journal, markAt, record, stayFolder } from '../../support/past-stay.js';
import { scratchFolder } from '../../support/scratch.js';

const FROM = Date.parse('2026-10-24T22:00Z');
const HOUR = 3_600_000;

async function stayOf(hours: number) {
  const folder = await stayFolder(scratchFolder(), 1, { subject: '=cmd()', from: FROM, to: FROM + hours * HOUR });
  const [stay] = await findStays(folder);
  return { folder, stay, overview: (fromMs = -Infinity, toMs = Infinity) => overviewOf({ stay, fromMs, toMs }) };
}

test('five seconds of an extreme show in a whole night, and an unreliable ST level is no extreme', async () => {
  const { folder, overview } = await stayOf(10);
  const odd = {
    [HOUR]: { bpm: 180 },
    [2 * HOUR]: { stUv: -300 },
    [3 * HOUR]: { stUv: 900, isReliable: false },
  };
  const trend = (t) =>
    t >= FROM + 9 * HOUR ? null : t >= FROM + 8 * HOUR ? { trustedMs: 2500 } : (odd[t - FROM] ?? {});
  await journal(folder, FROM, FROM + 10 * HOUR, { trend });
  const { bins, summary } = await overview();
  expect([bins.length, bins[60].bpm[2], bins[120].stUv[8], bins[180].stUv[8], bins[500].untrusted]).toEqual([
    600, 182, -300, 10, 0.5,
  ]);
  expect(bins.slice(540)).toEqual(Array(60).fill(null));
  expect(summary).toMatchObject({
    wornMs: 9 * HOUR,
    trustedMs: 8.5 * HOUR,
    bpm: { high: { value: 182, t: FROM + HOUR + 2500 } },
  });
  expect([summary.stUv.V3.low.value, summary.stUv.V3.high.value]).toEqual([-300, 10]);
  expect((await overview(FROM + 4 * HOUR + 1000, FROM + 5 * HOUR)).summary).toMatchObject({
    wornMs: HOUR - 1000,
    bpm: { high: { value: 72 } },
  });
});

test("a stranger's rate and ST level are in no trend and no extreme, although the journal tells of them only later", async () => {
  const { folder, stay, overview } = await stayOf(1);
  const [fromMs, toMs] = [FROM + 600_000, FROM + 720_000];
  const leak = { v: 1, id: 'o', t: toMs, type: 'other-person', text: 'Another heart', device: 'a', fromMs, toMs };
  const trend = (t) => (t >= fromMs && t < toMs + 10_000 ? { bpm: 150, stUv: 400 } : {});
  await journal(folder, FROM, FROM + HOUR, { events: [leak], trend });
  const { bins, summary } = await overview();
  expect([summary.bpm.high.value, summary.stUv.V3.high.value, summary.wornMs]).toEqual([72, 10, HOUR]);
  expect([bins[110].worn, bins[110].bpm, bins[110].stUv]).toEqual([1, undefined, undefined]);
  expect(await trendsCsv({ stay, fromMs: -Infinity, toMs: Infinity })).not.toMatch(/,(150|400),/);
});

test('an alert that a kill cut short says that monitoring stopped, and shows in a later span', async () => {
  const { folder, overview } = await stayOf(3);
  await journal(folder, FROM, FROM + HOUR, { events: [alertAt(FROM + 60_000)] });
  await record(folder, FROM + HOUR - 1000, 4);
  await journal(folder, FROM + 2 * HOUR, FROM + 3 * HOUR);
  const { entries, summary } = await overview(FROM + HOUR / 2);
  expect([entries, summary.alerts]).toMatchObject([
    [
      { t: FROM + 60_000, endMs: FROM + HOUR + 3000, isCutShort: true },
      { kind: 'outage', t: FROM + HOUR + 3000, endMs: FROM + 2 * HOUR },
    ],
    {},
  ]);
  expect(summaryCsv(await overview(), 'p001')).toMatch(/while it was active.*\r\nMonitoring stopped,/);
  expect((await overview(FROM + 2 * HOUR + 1)).entries).toEqual([]);
});

test('a flood of small alerts hides neither an urgent one nor its own size', async () => {
  const { folder, overview } = await stayOf(2);
  const flood = Array.from({ length: 2500 }, (_, i) =>
    alertAt(FROM + 2000 * i, 1000, { kind: 'lead-off', priority: 'low' }),
  );
  await journal(folder, FROM, FROM + 2 * HOUR, { events: [...flood, alertAt(FROM + 1.9 * HOUR, 1000)] });
  const { entries, omittedEntries, summary } = await overview();
  expect([entries.length, omittedEntries, entries.at(-1).alert.kind]).toEqual([2000, 501, 'rate-high']);
  expect(summary.alerts).toEqual({ 'lead-off': 2500, 'rate-high': 1 });
});

test("the summary's table tells apart the two 02:30 of a night, and runs no user's text", async () => {
  const { folder, overview } = await stayOf(4);
  const events = [markAt(FROM + 2.5 * HOUR, '+1, "then"'), markAt(FROM + 3.5 * HOUR, 'again')];
  await journal(folder, FROM, FROM + 4 * HOUR, { events });
  expect(summaryCsv(await overview(), { patient: 'p001' }, 'Europe/Berlin').split('\r\n')).toEqual(
    expect.arrayContaining([
      "Subject,'=cmd(),,,",
      'Wear time,14400,s,,',
      `Mark,"'+1, ""then""",,2026-10-25T02:30:00+02:00,`,
      'Mark,again,,2026-10-25T02:30:00+01:00,',
    ]),
  );
});

test('an excerpt across a change of rate shows the side of its middle, each sample at its time', async () => {
  const { folder, stay } = await stayOf(1);
  await record(folder, FROM, 2);
  await record(folder, FROM + 3000, 2, { rateHz: 250 });
  const { t, rateHz, inputs, runs } = JSON.parse(await excerptOf({ stay, fromMs: FROM + 1000, toMs: FROM + 6000 }));
  expect([t, rateHz, inputs.P1[499], inputs.P1[500]]).toEqual([FROM + 1000, 250, null, 1500]);
  expect(runs.map(({ rows, source }) => [rows, source])).toEqual([
    [500, null],
    [500, 'personal'],
    [250, null],
  ]);
});
