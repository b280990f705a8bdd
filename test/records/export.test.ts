import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Fhir } from 'fhir';
import { describe, expect, test } from 'vitest';
import { TWELVE_LEADS } from '../../calibration/leads.js';
import { FORMAT_NAMES } from '../../src/records/export/formats.js';
import { exportFrames } from '../../src/records/export/frames.js';
import { exportRecord } from '../../src/records/export/record.js';
import { openRecord } from '../../src/records/open.js';
import { describeWith, PYTHON } from '../support/needs.js';
import {
  describeWithBiosig,
  largestDifference,
  load,
  openWithEdflib,
  readWithBiosig,
  saved,
  tool,
} from '../support/records.js';

const START_MS = Date.UTC(2026, 2, 1, 14, 30, 0, 120);
const ROWS = 1240;
const inGap = (row) => row >= 600 && row < 620;
const isTrusted = (row) => row < 1000 || row >= 1100;

/** Lead I is a 1 mV pulse, V5 is flat, V6 has no sample at all, and all share one gap. */
function sampleOf(lead, row) {
  if (lead === 'V6' || inGap(row)) return Number.NaN;
  if (lead === 'I') return row >= 100 && row < 200 ? 1000 : 0;
  return lead === 'V5' ? 0 : ((row * 37 + TWELVE_LEADS.indexOf(lead) * 501) % 4001) - 2000;
}

const rows = Array.from({ length: ROWS }, (_, row) => row);
const LEADS = Object.fromEntries(TWELVE_LEADS.map((lead) => [lead, rows.map((row) => sampleOf(lead, row))]));
const markMissing = (values, code) => values.map((value) => (value === code ? Number.NaN : value));

/** The file that `synthesize` would write. */
function synthesized() {
  const cells = (row) => TWELVE_LEADS.map((lead) => `${sampleOf(lead, row)}`.replace('NaN', ''));
  const lines = rows.map((row) => [row / 500, ...cells(row), 14, Number(isTrusted(row))].join());
  return saved('synthesized.csv', [`time_s,${TWELVE_LEADS},error_uv,trusted`, ...lines].join('\n'));
}

async function exported(name, options = {}, path = synthesized()) {
  const out = join(dirname(path), name);
  const { startMs, ...rest } = { startMs: START_MS, patient: 'p001', ...options };
  const result = await exportRecord({ ...(await openRecord(path)), startMs }, out, rest);
  return { out, ...result };
}

const measured = (header, line, length = 600, rateHz = 500) =>
  saved(
    'measured.csv',
    [`time_s,${header}`, ...rows.slice(0, length).map((row) => `${row / rateHz},${line(row)}`)].join('\n'),
  );

describe.each(['out.csv', 'out.hea', 'out.edf', 'out.bdf'])('%s', (name) => {
  test('reads back with its samples, gaps and trust, and still as derived', async () => {
    const { record, columns } = await load((await exported(name)).out, { inputs: [...TWELVE_LEADS, 'trusted'] });
    expect(columns).toEqual({ ...LEADS, trusted: rows.map((row) => Number(isTrusted(row))) });
    expect(record.describe('V1')).toMatchObject({ name: 'V1', role: 'derived' });
    expect(record.startMs).toBe(name === 'out.csv' ? undefined : START_MS);
  });

  test('keeps a rate that is no whole number, and a name that is no ASCII', async () => {
    const { out } = await exported(name, {}, measured('Brustwand über Sternum (uV)', String, 600, 130.14));
    const { record, columns } = await load(out);
    expect(record.rateHz).toBeCloseTo(130.14, 3);
    expect(columns).toEqual({ 'Brustwand über Sternum': rows.slice(0, 600) });
  });
});

test.each(['out.hea', 'out.edf'])('%s holds a sample beyond its range at the edge, and says so', async (name) => {
  const { out, warnings } = await exported(
    name,
    {},
    measured('II (mV)', (row) => [1, 40, -40][row], 3),
  );
  expect((await load(out)).columns.II).toEqual([1000, 32_767, -32_767]);
  expect(warnings).toEqual([expect.stringContaining('2 samples lay outside ±32.767 mV')]);
});

test('an interval keeps its own time, and only the channels asked for', async () => {
  const { out } = await exported('out.hea', { fromS: 1, toS: 2, channels: ['v2-v1', 'ii'] });
  const { record, columns } = await load(out);
  expect(record.startMs).toBe(START_MS + 1000);
  expect(record.channels).toEqual(['V2-V1', 'II']);
  expect(columns.II).toEqual(LEADS.II.slice(500, 1000));
});

test('a name that begins like a formula stays text in a spreadsheet', async () => {
  const { out } = await exported('out.csv', {}, measured('=cmd|x (uV)', String));
  expect(readFileSync(out, 'utf8')).toMatch(/^time_s,'=cmd\|x \(uV\)\n/);
});

test('leads that may come from a transform are not called measured on a guess', async () => {
  const record = await openRecord(
    measured('X,Y,Z', () => '1,2,3'),
    { unit: 'uV' },
  );
  const out = join(dirname(record.path), 'out.edf');
  await expect(exportRecord(record, out)).rejects.toThrow(/--leads derived.*--leads measured/);
  await exportRecord(record, out, { leads: 'derived' });
  expect((await openRecord(out)).describe('X').role).toBe('derived');
  await expect(exported('out.edf', { leads: 'measured' })).rejects.toThrow('says that its leads are derived');
});

test('an input is never overwritten, and a failed export leaves no file', async () => {
  const { out } = await exported('out.hea');
  await expect(exported('out.dat', { format: 'csv' }, out)).rejects.toThrow('is an input');
  const path = measured('II (uV)', (row) => (row < 599 ? row : 'x'));
  await expect(exported('out.hea', {}, path)).rejects.toThrow('line 601');
  expect(readdirSync(dirname(path))).toEqual(['measured.csv']);
});

describeWith(['biosig', 'edflib'], 'EDF+ and BDF+ in other readers', () => {
  test.each([
    ['out.edf', 'EDF+', -32_768],
    ['out.bdf', 'BDF+', -2_097_152],
  ])('%s is continuous, and has the same samples', async (name, kind, missing) => {
    const { out } = await exported(name);
    expect(openWithEdflib(out)).toBe(`${kind}, 14 signals, 3 s`);
    const theirs = readWithBiosig(out);
    for (const lead of TWELVE_LEADS) {
      // BioSig prints six digits.
      const values = markMissing(theirs[`ECG ${lead} derived [uV]`], Number(missing.toPrecision(6)));
      expect(largestDifference(values.slice(0, ROWS), LEADS[lead])).toBe(0);
    }
  });

  test('gaps and untrusted stretches are annotated', async () => {
    const { out } = await exported('out.edf', { channels: ['I', 'II'], startMs: START_MS - 120 });
    expect(describeWithBiosig(out).EVENT).toEqual(
      expect.arrayContaining([
        expect.objectContaining({ POS: 1.2, DUR: 0.04, Description: 'Gap in all signals' }),
        expect.objectContaining({ POS: 2, DUR: 0.2, Description: 'Untrusted' }),
      ]),
    );
  });
});

describeWith(['biosig', 'scipy'], 'WFDB in other readers', () => {
  // BioSig misreads format 16 with several signals, PhysioNet's own files too, so NumPy reads those samples.
  test('BioSig reads the header, and a 1 mV pulse as 1 mV', async () => {
    const { CHANNEL, ...header } = describeWithBiosig((await exported('out.hea')).out);
    expect(header).toMatchObject({ NumberOfSamples: ROWS, Samplingrate: 500 });
    expect(CHANNEL[6]).toMatchObject({ Label: 'V1 derived', scaling: 0.001, PhysicalUnit: 'mV' });
    const { out } = await exported(
      'one.hea',
      {},
      measured('I (uV)', (row) => LEADS.I[row]),
    );
    expect(readWithBiosig(out)['I [mV]']).toEqual(LEADS.I.slice(0, 600).map((uv) => uv / 1000));
  });

  test("NumPy finds every lead, and the header's checksums", async () => {
    const { files } = await exported('out.hea');
    const script = "import numpy, sys; print(numpy.fromfile(sys.argv[1], '<i2').reshape(-1, 14).T.tolist())";
    const signals = JSON.parse(tool(PYTHON, '-c', script, files[1]));
    expect(signals.slice(0, 12).map((values) => markMissing(values, -32_768))).toEqual(Object.values(LEADS));
    const stated = readFileSync(files[0], 'utf8')
      .split('\n')
      .slice(1, 15)
      .map((line) => Number(line.split(' ')[6]));
    expect(stated).toEqual([...Int16Array.from(signals, (values) => values.reduce((sum, value) => sum + value))]);
  });
});

describeWith(['dcmtk', 'dicom3tools'], 'DICOM in other readers', () => {
  const dumped = (path, tag) =>
    tool('dcmdump', '+L', '+P', tag, path)
      .trim()
      .split('\n')
      .map((line) => line.slice(15).replace(/\s+#[^#]*$/, ''));
  const verdict = (path) => spawnSync('dciodvfy', [path], { encoding: 'utf8' }).stderr.trim();
  const samples = (text) => [...Int16Array.from(text.split('\\'), (word) => Number.parseInt(word, 16))];

  test('is a valid 12-lead ECG with the same samples, coded as derived', async () => {
    const { out } = await exported('out.dcm');
    expect(verdict(out)).toBe('TwelveLeadECG');
    const theirs = markMissing(samples(dumped(out, '5400,1010')[0]), samples(dumped(out, '5400,100a')[0])[0]);
    expect(theirs).toEqual(rows.flatMap((row) => TWELVE_LEADS.map((lead) => sampleOf(lead, row))));
    expect(new Set(dumped(out, '003a,0210'))).toEqual(new Set(['[1]']));
    expect(dumped(out, '003a,0004')).toEqual(['[DERIVED]']);
    const codes = [31, 32, 111, 112, 113, 114, 33, 34, 35, 36, 37, 38];
    expect(dumped(out, '0008,0100')).toEqual(codes.flatMap((code) => [`[2:${code}]`, '[uV]']));
    expect(dumped(out, '0040,a138')).toContain('[2\\2.2]');
    expect(dumped(out, '0008,002a')).toEqual(['[20260301143000.120+0000]']);
  });

  test("keeps measured channels in a group of their own, and EASI's electrode I apart from lead I", async () => {
    const path = measured('E (uV),I (uV),I derived (uV)', () => '1,2,3', 2);
    const { out } = await exported('out.dcm', { channels: ['E', 'I', 'I derived'] }, path);
    expect(verdict(out)).toBe('GeneralECG');
    expect(dumped(out, '003a,0004')).toEqual(['[DERIVED]', '[ORIGINAL]']);
    expect(dumped(out, '5400,1010').map(samples)).toEqual([
      [3, 3],
      [1, 2, 1, 2],
    ]);
    expect(dumped(out, '0008,0100').filter((code) => code !== '[uV]')).toEqual(['[2:31]', '[2:0]', '[2:0]']);
  });

  test('takes a slow record as an Ambulatory ECG, and refuses a rate that no class holds', async () => {
    const { out } = await exported('out.dcm', {}, measured('II (uV)', String, 600, 130));
    expect(verdict(out)).toBe('AmbulatoryECG');
    await expect(exported('out.dcm', {}, measured('II (uV)', String, 600, 2000))).rejects.toThrow('50 to 1000 Hz');
  });
});

test('FHIR is a valid R4 Observation with the same samples, coded as derived', async () => {
  const fhir = new Fhir();
  const text = readFileSync((await exported('out.json')).out, 'utf8');
  const { valid, messages } = fhir.validate(text, { errorOnUnexpected: true });
  expect([valid, messages.filter(({ severity }) => severity !== 'info' && severity !== 'warning')]).toEqual([true, []]);
  const observation = fhir.xmlToObj(fhir.jsonToXml(text));
  TWELVE_LEADS.forEach((lead, i) => {
    const { code, valueSampledData } = observation.component[i];
    expect(code.text).toBe(`${lead} derived`);
    expect(valueSampledData.data.split(' ').map(Number)).toEqual(LEADS[lead]);
    expect([valueSampledData.period, valueSampledData.factor, valueSampledData.origin.code].join()).toBe('2,1,uV');
  });
  expect(observation.component[6].code.coding.map(({ code }) => code)).toEqual(['131361', '131105']);
  expect(observation.note).toContainEqual({ text: 'From 2.000 s to 2.200 s: Untrusted' });
  expect(observation.effectivePeriod.start).toBe('2026-03-01T14:30:00.120Z');
});

describe('a download of frames', () => {
  /** The frame that holds the gap never arrived. */
  const frames = (source = 'personal') =>
    rows
      .filter((row) => row % 20 === 0 && !inGap(row))
      .map((row) => ({
        ...{ v: 1, seq: row / 20, t: START_MS + 2 * row, rateHz: 500, source, trusted: isTrusted(row), errorUv: 14 },
        leads: JSON.parse(
          JSON.stringify(Object.fromEntries(TWELVE_LEADS.map((lead) => [lead, LEADS[lead].slice(row, row + 20)]))),
        ),
      }));

  async function download(format, list) {
    const { fileName, bytes } = await exportFrames(format, { patient: 'p001', filter: 'monitor', frames: list });
    return saved(fileName, bytes);
  }

  test('keeps a lost frame as a gap, and is derived if any frame is', async () => {
    const mixed = await load(await download('edf', frames('measured').with(3, frames()[3])));
    expect(mixed.columns).toEqual(LEADS);
    expect(mixed.record).toMatchObject({ startMs: START_MS, provenance: { patient: 'p001', bandHz: [0.5, 40] } });
    expect(mixed.record.describe('I').role).toBe('derived');
    expect((await openRecord(await download('csv', frames('measured')))).describe('I').role).toBe('measured');
  });

  test.each(FORMAT_NAMES)("as %s has a file name that a patient's id cannot steer", async (format) => {
    const { fileName } = await exportFrames(format, { patient: '../"x"\n', frames: frames().slice(0, 2) });
    expect(fileName).toMatch(/^\w+_20260301T143000Z\.\w+$/);
  });

  test('is refused at once if it spans too long, runs backwards or is empty', async () => {
    const [first, second] = frames();
    await expect(download('csv', [first, { ...second, t: first.t + 1e12 }])).rejects.toThrow('at most 120 s');
    await expect(download('csv', [second, first])).rejects.toThrow('set back');
    await expect(download('csv', [])).rejects.toThrow('no frames');
  });

  describeWith(['scipy'], 'as WFDB', () => {
    test('is an archive that Python unpacks into a whole record', async () => {
      const path = await download('wfdb', frames());
      tool(PYTHON, '-m', 'zipfile', '-e', path, dirname(path));
      expect((await load(path.replace(/zip$/, 'hea'))).columns).toEqual(LEADS);
    });
  });
});
