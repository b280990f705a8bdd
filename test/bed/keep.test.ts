import { cpSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { exportRecord } from '../../src/records/export/record.js';
import { openRecord } from '../../src/records/open.js';
import { listRecordings } from '../../src/store/recording/files.js';
import { findStays } from '../../src/workbench/review/archive.js';
import { excerptOf } from '../../src/workbench/review/excerpt.js';
import { eventsOf, overviewOf } from '../../src/workbench/review/overview.js';
import { openForExport } from '../../src/workbench/review/stay-record.js';
import { compare, openBed, PATCHES, REFERENCE } from '../support/bed.js';
import { leadgate } from '../support/cli.js';
import { load } from '../support/records.js';
import { scratchFolder } from '../support/scratch.js';

const WHOLE = { fromMs: -Infinity, toMs: Infinity };
const filesOf = async (stay) => (await listRecordings(join(stay.folder, 'recordings'))).map(({ path }) => path);

async function asFhir(record) {
  const out = join(scratchFolder(), 'out.json');
  await exportRecord(record, out);
  const { subject, note, component } = JSON.parse(readFileSync(out, 'utf8'));
  const notes = note.map(({ text }) => text).join('\n');
  return { subject: subject.identifier.value, notes, signals: component.map(({ code }) => code.text) };
}

test('with recording off, the journal has every event as published, and the rate, trust and contact', async () => {
  const { bed, folder, messages, calibrated, run, alter, stop } = await openBed();
  await calibrated();
  await bed.command({ command: 'mark', text: 'walks' }, 'nurse');
  alter.P2 = () => 0;
  await run(10);
  await stop();
  const [stay] = await findStays(folder);
  expect(JSON.parse(await eventsOf({ stay, ...WHOLE }))).toEqual(messages.events);
  const { summary, recorded, calibrations } = await overviewOf({ stay, ...WHOLE });
  const rates = messages.vitals.flatMap(({ heartRateBpm }) => heartRateBpm ?? []).map(Math.round);
  expect([summary.bpm.low.value, summary.bpm.high.value]).toEqual([Math.min(...rates), Math.max(...rates)]);
  const trustedMs = 40 * messages.ecg.filter(({ trusted }) => trusted).length;
  expect(Math.abs(summary.trustedMs - trustedMs)).toBeLessThan(200);
  expect(summary.poorContactMs.P2).toBeGreaterThan(7000);
  expect([summary.alerts['lead-off'], recorded, calibrations.length]).toEqual([1, [], 1]);
});

test('review knows that the limb electrodes were on the torso, as a live print does', async () => {
  const { folder, run, stop } = await openBed({ limbs: 'mason-likar', devices: [REFERENCE] });
  await run(3);
  await stop();
  const { caveats } = await overviewOf({ stay: (await findStays(folder))[0], ...WHOLE });
  expect(caveats.at(-1).caveats).toEqual([expect.stringContaining('Mason-Likar')]);
});

test('a recording holds the reference, in step, only while it is attached, and calibrate runs on it', async () => {
  const { folder, calibrated, run, unplugged, stop } = await openBed({ recording: true, filter: 'none' });
  await calibrated();
  await run(2);
  unplugged.add('reference');
  await run(8);
  await stop();
  const [attached, detached] = (await filesOf((await findStays(folder))[0])).slice(-2);
  const { columns } = await load(attached, { inputs: ['V2 reference', 'V2'], interval: { fromS: 2, toS: 6 } });
  // Before the calibration, and with no filter, the output is the reference.
  expect(compare(columns['V2 reference'], columns.V2).rmseUv).toBeLessThan(0.5);
  const { startMs, rows, rateHz } = await openRecord(attached);
  const lastMs = startMs + (1000 * rows) / rateHz;
  const [stay] = await findStays(folder);
  const shown = JSON.parse(await excerptOf({ stay, fromMs: lastMs - 9000, toMs: lastMs }));
  const derived = shown.runs.flatMap(({ rows, source }) => Array(rows).fill(source === 'personal'));
  const [ours, theirs] = [shown.leads.V2, shown.reference.V2].map((all) =>
    all.filter((_, row) => derived[row] && shown.reference.V2[row] !== null && shown.leads.V2[row] !== null),
  );
  expect([ours.length > 500, compare(ours, theirs).r > 0.95]).toEqual([true, true]);
  expect((await openRecord(detached)).has('V2 reference')).toBe(false);
  const out = join(scratchFolder(), 'fit.json');
  const { stderr } = await leadgate('calibrate', attached, '--inputs', 'P1,P2,P3', '--model', 'mlr', '--out', out);
  expect(stderr).not.toContain('leadgate:');
  expect(JSON.parse(readFileSync(out, 'utf8')).score.r).toBeGreaterThan(0.9);
});

test("each wearer's files carry their own subject, also after it is corrected and the folder is copied away", async () => {
  const { bed, folder, run, stop } = await openBed({ recording: true, devices: PATCHES });
  const command = async (body) => {
    await bed.command(body, 'nurse');
    await run(1.5);
  };
  await run(1.5);
  await command({ command: 'admit', subject: 'mistyped' });
  await command({ command: 'set-recording', on: false });
  await command({ command: 'set-recording', on: true });
  await command({ command: 'amend', subject: 'Müller 17' });
  await command({ command: 'mark', text: 'Gap in care' });
  await command({ command: 'end-stay' });
  await stop();
  // An earlier release could begin a stay without a subject.
  mkdirSync(join(folder, 'stay-0002'));
  const next = await openBed({ recording: true, devices: PATCHES }, { folder });
  await next.run(1.5);
  await next.stop();
  const [first, second] = await findStays(folder);
  const headers = async (stay) =>
    Promise.all((await filesOf(stay)).map(async (path) => (await openRecord(path)).provenance.patient));
  expect([await headers(first), await headers(second)]).toEqual([['Müller 17', 'Müller 17'], ['p1-stay-2']]);

  const fhir = await asFhir(await openForExport(first, WHOLE));
  expect([fhir.subject, fhir.signals.slice(0, 3)]).toEqual(['Müller 17', ['P1', 'P2', 'P3']]);
  expect(fhir.notes).toContain('Gap in care');
  expect(fhir.notes).not.toContain('mistyped');
  expect((await asFhir(await openRecord((await filesOf(first))[1]))).notes).toContain('Gap in care');
  const copy = join(scratchFolder(), 'handed over');
  cpSync(second.folder, copy, { recursive: true });
  expect((await asFhir(await openForExport((await findStays(copy))[0], WHOLE))).subject).toBe('p1-stay-2');
});

test('an export from long after the calibration still says that the view is limited, and how it was made', async () => {
  const calibration = { seconds: 6, model: 'mlr', minR: 0.5 };
  const keys = { recording: { rotateMinutes: 0.1 }, calibration, devices: [...PATCHES.slice(0, 2), REFERENCE] };
  const { folder, calibrated, run, time, stop } = await openBed(keys);
  await calibrated();
  await run(8);
  const endMs = time.wallMs();
  await stop();
  const [stay] = await findStays(folder);
  const words = /view is limited.*Calibrated beside a 12-lead reference/;
  expect((await asFhir(await openForExport(stay, { fromMs: endMs - 3000, toMs: endMs - 1000 }))).notes).toMatch(words);
  expect((await asFhir(await openRecord((await filesOf(stay)).at(-1)))).notes).toMatch(words);
  expect((await asFhir(await openRecord((await filesOf(stay))[0]))).notes).not.toMatch(/limited/);
});
