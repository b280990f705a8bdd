import { chmodSync, copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { deflateRawSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { exportRecord } from '../../../src/records/export/record.js';
import { openBytes, openRecord } from '../../../src/records/open.js';
import { MAX_WHOLE_BYTES } from '../../../src/records/source.js';
import { fuzzFile } from '../../support/fuzz.js';
import { describeWith, shared } from '../../support/needs.js';
import { load, saved, tool } from '../../support/records.js';
import { scratchFolder } from '../../support/scratch.js';

const SAMPLE = shared('data/formats/carts/toolkit-example.dcm');
const RHYTHM = '(5400,0100)[0]';
const LEAD_I = `${RHYTHM}.(003a,0200)[0]`;

/** The sample, after DCMTK has set some attributes. */
function modified(...assignments: string[]) {
  const path = join(scratchFolder(), 'ecg.dcm');
  copyFileSync(SAMPLE, path);
  chmodSync(path, 0o644);
  tool('dcmodify', '-nb', ...assignments.flatMap((assignment) => ['-i', assignment]), path);
  return path;
}

const leadI = async (path) => (await load(path, { inputs: ['I'], interval: { fromS: 2, toS: 2.008 } })).columns.I;

describeWith(['shared', 'dcmtk'], 'DICOM', () => {
  test.each([
    ['explicit VR, with lengths left open', '+te', '-e'],
    ['big-endian', '+tb'],
    ['deflated', '+td'],
    ['a bare data set', '-F', '+ti'],
    ['a bare data set in explicit VR', '-F', '+te'],
  ])('gives the same samples as %s', async (_, ...flags) => {
    const path = join(scratchFolder(), 'IM0001');
    tool('dcmconv', ...flags, SAMPLE, path);
    expect(await leadI(path)).toEqual([-12.5, -22.5, -7.5, 15]);
  });

  test('the correction factor, the baseline and the unit all count', async () => {
    const scale = ['(003a,0210)=0.0025', '(003a,0212)=2', '(003a,0213)=0.1', '(003a,0211)[0].(0008,0100)=mV'];
    expect(await leadI(modified(...scale.map((each) => `${LEAD_I}.${each}`)))).toEqual([75, 55, 85, 130]);
  });

  test('a zone is used, and several character sets do not cost the samples', async () => {
    const path = modified('(0008,0201)=-0530', '(0008,0005)=\\ISO 2022 IR 87');
    expect((await openRecord(path)).startMs).toBe(Date.parse('2002-11-22T09:10-05:30'));
  });

  test("a lead that the cart derived is not taken for measured, whatever its code's words say", async () => {
    const record = await openRecord(modified(`${LEAD_I}.(003a,0208)[0].(0008,0100)=5.6.3-9-31`));
    expect(['I', 'II'].map((lead) => record.describe(lead).role)).toEqual(['derived', 'measured']);
  });

  test.each([
    ['10:11283', 'derived'],
    ['10:11284', 'derived'],
    ['10:11285', 'derived'],
    ['10:11265', 'measured'],
  ])('the leads of lead system %s are %s, in any language', async (code, role) => {
    const system = '(0040,0555)[0].(0040,a168)[0]';
    const record = await openRecord(modified(`${system}.(0008,0100)=${code}`, `${system}.(0008,0104)=12 Ableitungen`));
    expect(record.describe('V3').role).toBe(role);
  });

  test.each([
    [`${RHYTHM}.(003a,0020)=MEDIAN BEAT`, /holds only a median beat/],
    [`${RHYTHM}.(5400,1006)=MB`, /samples of type "MB".*does not read/],
    [`${RHYTHM}.(003a,0010)=4000000000`, /claims 4000000000 samples/],
    [`${RHYTHM}.(003a,001a)=0`, /rate of 0 Hz/],
  ])('%s is refused by name', async (assignment, message) => {
    await expect(openRecord(modified(assignment))).rejects.toThrow(message);
  });

  test('a hole of zeros is damage', async () => {
    const file = readFileSync(SAMPLE);
    const holed = Buffer.concat([file.subarray(0, 312), Buffer.alloc(1e6), file.subarray(312)]);
    await expect(openBytes(holed)).rejects.toThrow(/a part of it is all zeros/);
  });

  test('half a file is refused, and not read as a shorter ECG', async () => {
    await expect(openBytes(readFileSync(SAMPLE).subarray(0, 70_000))).rejects.toThrow(/is damaged/);
  });
});

test('a small file that inflates without end is refused', async () => {
  const meta = `${'\0'.repeat(128)}DICM\x02\0\x10\0UI\x16\x001.2.840.10008.1.2.1.99`;
  const bomb = Buffer.concat([Buffer.from(meta, 'latin1'), deflateRawSync(Buffer.alloc(MAX_WHOLE_BYTES + 1))]);
  await expect(openBytes(bomb)).rejects.toThrow('unpacks to over 32 MB');
});

async function ownExport() {
  const rows = Array.from({ length: 50 }, (_, i) => `${i / 500},${i === 7 ? '' : i - 20},${-i},${3 * i},${+(i < 30)}`);
  const table = saved('leads.csv', `time_s,V1 derived (uV),X derived (uV),P1 (uV),trusted\n${rows.join('\n')}\n`);
  const out = join(scratchFolder(), 'out.dcm');
  const record = { ...(await openRecord(table)), startMs: 1_770_000_000_123 };
  await exportRecord(record, out, { channels: ['V1', 'X', 'P1'], patient: 'p001' });
  return { table, out };
}

test('our own export reads back with its gaps, trust and patient, and derived leads still derived', async () => {
  const { table, out } = await ownExport();
  const inputs = ['V1', 'X', 'P1', 'trusted'];
  const { record, columns } = await load(out, { inputs });
  expect(columns).toEqual((await load(table, { inputs })).columns);
  expect(record.channels.map((name) => record.describe(name).role)).toEqual(['derived', 'derived', 'measured']);
  expect(record).toMatchObject({ startMs: 1_770_000_000_123, provenance: { patient: 'p001' } });
});

test('no damage to a DICOM file gives anything but samples or a refusal', async () => {
  await fuzzFile(readFileSync((await ownExport()).out));
});
