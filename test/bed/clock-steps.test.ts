import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readAll } from '../../src/records/open.js';
import { JournalWriter } from '../../src/store/journal/writer.js';
import { deleteExpired } from '../../src/store/recording/expiry.js';
import { listRecordings } from '../../src/store/recording/files.js';
import { findStays } from '../../src/workbench/review/archive.js';
import { excerptOf } from '../../src/workbench/review/excerpt.js';
import { eventsOf, overviewOf } from '../../src/workbench/review/overview.js';
import { openForExport } from '../../src/workbench/review/stay-record.js';
import { openBed, PATCHES } from '../support/bed.js';
import { alertAt, clockSignal, record, stayFolder } from '../support/past-stay.js';
import { scratchFolder } from '../support/scratch.js';

const WHOLE = { fromMs: -Infinity, toMs: Infinity };
const NOW = Date.UTC(2026, 5, 1);
const DAY = 86_400_000;
const UNSET = 30_000;

/**
 * Runs a gateway for each list: the clock at its start, and then its steps. Each part lasts 2 s and has a mark in its middle,
 * whose text is the level that P1 has in that part alone.
 */
async function play(...runs: number[][]) {
  const folder = scratchFolder();
  let level = 0;
  let published = [];
  for (const [wallMs, ...steps] of runs) {
    const { bed, time, alter, run, stop, events } = await openBed(
      { recording: true, devices: PATCHES },
      { folder, wallMs },
    );
    for (const stepMs of [0, ...steps]) {
      time.wallOffsetMs += stepMs;
      level += 1000;
      const own = level;
      alter.P1 = () => own;
      await run(1);
      await bed.command({ command: 'mark', text: `${own}` }, 'nurse');
      await run(1.4);
    }
    await stop();
    published = events('mark');
  }
  return { folder, stay: (await findStays(folder))[0], published };
}

test.each([
  ['set back', [[NOW, -2000]]],
  ['set back and forth', [[NOW, -3_600_000, 3_600_000]]],
  ['set after a start in 1970', [[UNSET, NOW]]],
  ['set back between two runs', [[NOW], [NOW + 500]]],
  ['lost in a reboot, and set again', [[NOW], [UNSET, NOW - 20_000]]],
  ['first set in a later run', [[UNSET], [UNSET + 100], [NOW]]],
  ['lost in a reboot for good', [[NOW], [UNSET]]],
])('with a clock that was %s, each event leads to its own samples, and the stay keeps its length', async (_, runs) => {
  const { stay, published } = await play(...runs);
  const marks = JSON.parse(await eventsOf({ stay, ...WHOLE })).filter(({ type }) => type === 'mark');
  const all = await openForExport(stay, WHOLE);
  const { data } = await readAll(all, ['P1']);
  for (const { t, text } of marks) {
    const { inputs } = JSON.parse(await excerptOf({ stay, fromMs: t, toMs: t + 20 }));
    expect([inputs.P1[0], Math.round(data[Math.round((t - all.startMs) / 2)])]).toEqual([Number(text), Number(text)]);
  }
  const { whole, entries } = await overviewOf({ stay, ...WHOLE });
  expect(entries.filter(({ kind }) => kind === 'mark').map(({ text }) => Number(text))).toEqual(
    runs.flat().map((_, part) => 1000 * (part + 1)),
  );
  expect(Math.max(Math.abs(whole.fromMs - NOW), whole.toMs - whole.fromMs)).toBeLessThan(40_000);
  // A time that was published by the last clock, if that was set, needs no correction.
  const last = published.at(-1);
  expect(marks.at(-1)).toMatchObject(last.t > DAY ? last : { publishedT: last.t });
});

test('a stay and a calibration from before the network set the clock are seconds old, also after a restart', async () => {
  const first = await openBed({}, { wallMs: UNSET });
  await first.calibrated();
  const madeAtMs = first.bed.present.calibration.standing.report.createdAt + NOW;
  first.time.wallOffsetMs += NOW;
  await first.run(2);
  expect(first.messages.calibration.at(-1)).toMatchObject({ createdAt: madeAtMs, referenceAt: madeAtMs });
  expect(first.messages.calibration.at(-1).ageS).toBeLessThan(10);
  await first.stop();
  const { bed, folder, stop } = await openBed({}, { folder: first.folder, wallMs: madeAtMs + 100_000 });
  expect([bed.present.calibration.standing.report.ageS, bed.status.since]).toEqual([100, UNSET + NOW]);
  await bed.command({ command: 'end-stay' }, 'nurse');
  await stop();
  const [stay] = await findStays(folder);
  const { from, to, calibrations } = await overviewOf({ stay, ...WHOLE });
  expect([stay.from, from, to, calibrations[0].t]).toEqual([UNSET + NOW, UNSET + NOW, madeAtMs + 100_000, madeAtMs]);
});

test('a computer that slept moves no earlier time, and review says that monitoring stopped', async () => {
  const { time, run, stop, folder } = await openBed({ devices: PATCHES }, { wallMs: NOW });
  await run(1);
  time.wallOffsetMs += DAY;
  time.asleepMs += DAY;
  await run(1);
  await stop();
  const { from, entries } = await overviewOf({ stay: (await findStays(folder))[0], ...WHOLE });
  const { t, endMs } = entries.find(({ kind }) => kind === 'outage');
  expect([from, endMs - t]).toEqual([NOW, DAY]);
});

test('an alert that spans a step keeps its onset and its length', async () => {
  const folder = await stayFolder(scratchFolder(), 1, { from: NOW });
  const [start, end] = alertAt(NOW + 10_000, 20_000, { onset: NOW + 7000 });
  const step = { v: 1, id: 's', t: NOW - 20_000, type: 'clock-step', stepMs: -40_000, text: '' };
  const writer = new JournalWriter(folder, { t: NOW, channels: [] });
  for (const line of [start, step, { ...end, t: end.t - 40_000 }]) writer.add(line);
  await writer.close();
  const { entries } = await overviewOf({ stay: (await findStays(folder))[0], ...WHOLE });
  expect(entries[0]).toMatchObject({ t: NOW - 33_000, endMs: NOW - 10_000, alert: { since: NOW - 30_000 } });
});

test('a journal of version 1, whose recordings name no clock, is put in order too', async () => {
  const folder = await stayFolder(scratchFolder(), 1, { from: NOW });
  const lines = [
    { format: 'leadgate-journal', version: 1, t: NOW, channels: [] },
    { v: 1, id: 'a', t: NOW + 4000, type: 'clock-step', stepMs: -1000, text: '' },
  ];
  writeFileSync(join(folder, 'journal.jsonl'), lines.map((line) => `${JSON.stringify(line)}\n`).join(''));
  await record(folder, NOW, 5, { rateHz: 100 });
  await record(folder, NOW + 4000, 1, { rateHz: 100, signal: () => Array(11).fill(7) });
  const [stay] = await findStays(folder);
  for (const { path } of await listRecordings(join(folder, 'recordings'))) {
    writeFileSync(
      path,
      readFileSync(path, 'latin1').replace(/clock=\d+/, (tag) => ' '.repeat(tag.length)),
      'latin1',
    );
  }
  const { inputs } = JSON.parse(await excerptOf({ stay, fromMs: NOW + 3990, toMs: NOW + 4010 }));
  expect(inputs.P1).toEqual([clockSignal(NOW + 4990)[0], 7]);
});

test('keepDays deletes by true age, so what was recorded in "1970" a moment ago stays', async () => {
  const { folder } = await play([UNSET, NOW]);
  expect(await deleteExpired(folder, 1, NOW + 0.9 * DAY)).toEqual([]);
  expect(await deleteExpired(folder, 1, NOW + 1.1 * DAY)).toHaveLength(2);
  const neverSet = await play([UNSET]);
  expect(await deleteExpired(neverSet.folder, 1, NOW)).toEqual([]);
  await record(join(neverSet.folder, 'stay-0002'), NOW - 3 * DAY, 1, { rateHz: 100 });
  expect(await deleteExpired(neverSet.folder, 2, NOW)).toHaveLength(2);
});
