import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { columnOf } from '../../../calibration/block.js';
import { findRecords, openBytes, openRecord, readAll } from '../../../src/records/open.js';
import { MAX_WHOLE_BYTES } from '../../../src/records/source.js';
import { describeWith, shared } from '../../support/needs.js';
import { load } from '../../support/records.js';
import { scratchFolder } from '../../support/scratch.js';

const cart = (name) => shared('data/formats/carts', name);
const CLARK = { patientId: 'SBJ-123', patientName: 'Clark' };
const local = (text) => new Date(text).getTime();

describeWith(['shared'], "carts' own files", () => {
  test.each([
    ['mortara.dcm', '2013-01-25T10:59:19', { patientId: '642341', highPassHz: 0.05, lowPassHz: 300 }],
    ['toolkit-example.dcm', '2002-11-22T09:10', CLARK],
    ['toolkit-example.scp', '2002-11-22T09:10', CLARK],
    ['toolkit-example.xml', '2002-11-22T09:10', { ...CLARK, lowPassHz: 150, notchHz: 60 }],
    ['muse.xml', undefined, { highPassHz: 0.16, lowPassHz: 150, notchHz: 60 }],
    ['sierra-1.03.xml', '2011-12-01T07:27:34', { patientId: '1112010721168bdc', highPassHz: 0.05, lowPassHz: 150 }],
    ['sierra-1.04.xml', '2010-01-19T15:19:22', { patientName: 'ADULT ZZDEMOPTONLY', notchHz: undefined }],
  ])('%s, without its name, gives the rhythm that outside readers find', async (name, start, acquisition) => {
    const { rateHz, samples, ...leads } = JSON.parse(readFileSync(cart('expected.json'), 'utf8'))[name];
    const record = await openBytes(readFileSync(cart(name)));
    expect(record).toMatchObject({ rateHz, rows: samples, startMs: start && local(start), acquisition });
    expect(record.provenance.patient).toBeUndefined();
    for (const [lead, { from1000, rmsUv }] of Object.entries(leads)) {
      const values = [...columnOf(await readAll(record, [lead]), 0)];
      expect(record.describe(lead).role).toBe('measured');
      expect(values.slice(1000, 1004)).toEqual(from1000.map((value) => expect.closeTo(value, 2)));
      expect(Math.sqrt(values.reduce((sum, value) => sum + value ** 2, 0) / samples)).toBeCloseTo(rmsUv, 1);
    }
  });

  test.each(['sierra-1.03.xml', 'sierra-1.04.xml'])('%s: the limb leads are no residuals', async (name) => {
    const warnings = [];
    const { columns } = await load(cart(name), { interval: { toS: 10 }, warn: (text) => warnings.push(text) });
    for (const [lead, a, b] of [
      ['III', -1, 1],
      ['aVR', -0.5, -0.5],
      ['aVL', 1, -0.5],
      ['aVF', -0.5, 1],
    ]) {
      const errors = columns[lead].map((value, row) => Math.abs(value - a * columns.I[row] - b * columns.II[row]));
      expect(Math.max(...errors)).toBeLessThan(20);
    }
    expect(warnings).toEqual([expect.stringMatching(/calibration pulse.* after 10\.[56]/)]);
  });

  test('a file is not taken for the WFDB record of the same name beside it', async () => {
    const folder = scratchFolder();
    writeFileSync(join(folder, 'visit.hea'), 'visit 1 360 2\nvisit.dat 16 200 16 0 0 0 0 MLII\n');
    writeFileSync(join(folder, 'visit.dat'), Buffer.alloc(4));
    copyFileSync(cart('toolkit-example.scp'), join(folder, 'visit.scp'));
    expect((await openRecord(join(folder, 'visit.scp'))).rateHz).toBe(500);
    expect((await openRecord(join(folder, 'visit.dat'))).rateHz).toBe(360);
    await expect(openRecord(join(folder, 'visit.dcm'))).rejects.toThrow('visit.dcm does not exist');
  });

  test("a folder stands for its carts' files, and not for the list beside them", async () => {
    const folder = scratchFolder();
    for (const name of ['a.xml', 'b.DCM', 'patients.csv']) writeFileSync(join(folder, name), '');
    expect(await findRecords(folder)).toEqual([join(folder, 'a.xml'), join(folder, 'b.DCM')]);
  });
});

test.each([
  ['%PDF-1.4', /is a PDF or a picture/],
  ['\x1f\x8b\x08\0', /gzip/],
  ['visit 1 360 2\nvisit.dat 16 200 16 0 0 0 0 MLII\n', /is a WFDB header, without its samples/],
  ['\x07\0\0\0\0\0', /is no text, EDF, BDF, DICOM/],
  ['', /is empty/],
])('an upload that begins %j is refused for what it is', async (content, message) => {
  await expect(openBytes(Buffer.from(content, 'latin1'))).rejects.toThrow(message);
});

test('an oversized file is refused with the limit, before it is parsed', async () => {
  const bytes = Buffer.alloc(MAX_WHOLE_BYTES + 1);
  bytes.write('<?xml version="1.0"?>');
  await expect(openBytes(bytes)).rejects.toThrow('has 33 MB, and XML is read up to 32 MB');
});
