import { expect, test } from 'vitest';
import { describeWith, shared } from '../support/needs.js';
import { load, saved } from '../support/records.js';

describeWith(['shared'], "real devices' text exports", () => {
  test("OpenBCI GUI's repeated arrival times do not set the rate", async () => {
    const { record, columns } = await load(shared('reference/captures/openbci-cyton/gui-export-head.txt'));
    expect(record.rateHz).toBe(250);
    expect(record.channels).toHaveLength(8);
    expect(columns['EXG Channel 7']).toEqual([1740.11, 2118.7, 2090.85, 1805.86, 1709.48, 2029.85].map(Math.fround));
  });

  test("OpenSignals' counts become µV", async () => {
    const { record, columns } = await load(shared('reference/captures/bitalino/opensignals-ecg-10s.txt'));
    expect(record.rateHz).toBe(1000);
    expect(columns.A2).toHaveLength(10_000);
    expect(columns.A2.slice(0, 3)).toEqual([496, 496, 497].map((count) => (count - 512) * 2.9296875));
  });
});

const ofRows = (rows, line) => rows.map((i) => `${line(i)}\n`).join('');
const except = (length, isLost) => Array.from({ length }, (_, i) => i).filter((i) => !isLost(i));
const withGaps = (length, isLost) => Array.from({ length }, (_, i) => (isLost(i) ? Number.NaN : i));

test('packets that an OpenBCI board lost stay a gap, also past a whole turn of its counter', async () => {
  const isLost = (i) => (i > 253 && i < 258) || (i >= 400 && i < 1000);
  const head = '%OpenBCI Raw EEG Data\n%Number of channels = 8\n%Sample Rate = 250.0 Hz\n%First Column = SampleIndex\n';
  const arrival = (i) => new Date(Math.ceil(i / 60) * 240).toISOString().slice(11, -1);
  const rows = ofRows(except(1200, isLost), (i) => `${i % 256}, ${`${i}.00, `.repeat(8)}0.0, ${arrival(i)}, 1`);
  const { columns } = await load(saved('OpenBCI-RAW.txt', head + rows));
  expect(columns['EXG Channel 0']).toEqual(withGaps(1200, isLost));
});

test('OpenSignals: converted values are not converted again, and other sensors are no ECG', async () => {
  const device = {
    ...{ device: 'bitalino_rev', position: 0, 'sampling rate': 100, date: '2026-2-1', time: '9:5:0.0' },
    ...{ column: ['nSeq', 'I1', 'A1', 'A2'], label: ['A1', 'A2'], sensor: ['EDABITREV', 'ECGBIT'] },
    ...{ resolution: [4, 1, 10, 10], convertedValues: 1 },
  };
  const isLost = (i) => i === 15 || i === 16;
  const head = `# OpenSignals Text File Format. Version 1\n# ${JSON.stringify({ address: device })}\n# EndOfHeader\n`;
  const path = saved('converted.txt', head + ofRows(except(40, isLost), (i) => `${i % 16}\t0\t7.5\t${i / 1000}\t`));
  expect((await load(path)).columns).toEqual({ A2: withGaps(40, isLost) });
  await expect(load(path, { inputs: ['A1'] })).rejects.toThrow(/A1 .*EDABITREV.* no voltage/);
});

test("Polar Sensor Logger: the rate is the sensor's own, and a lost packet stays a gap", async () => {
  const isLost = (i) => i >= 146 && i < 219;
  const startMs = new Date(2026, 1, 1, 13).getTime();
  const phone = (i) => `2026-02-01T13:00:0${((i * 7.688) / 1000).toFixed(3)}`;
  const line = (i) => `${phone(i)};${599_616_045_123_456_789n + BigInt(i) * 7_688_000n};${(i * 7.688).toFixed(3)};${i}`;
  const head = 'Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]\n';
  const { record, columns } = await load(saved('Polar_H10_ECG.txt', head + ofRows(except(730, isLost), line)));
  expect(columns).toEqual({ ecg: withGaps(730, isLost) });
  expect(record).toMatchObject({ rateHz: expect.closeTo(1000 / 7.688, 4), startMs, firstTimeS: 0 });
});
