import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { TWELVE_LEADS } from '../../calibration/leads.js';
import { fuzzFile } from '../support/fuzz.js';
import { describeWith, PYTHON } from '../support/needs.js';
import { load, tool } from '../support/records.js';

const WRITE = `
import os, sys, numpy as np
from scipy.io import savemat
os.chdir(sys.argv[1])
n = np.arange(300)
x = np.column_stack([n * 7 % 23 - 11, n * 5 % 17 - 8]).astype(float)
for name, array in dict(plain=x, fortran=np.asfortranarray(x), wide=x.T.copy(), short=x.astype('i2'), long=x.astype('i8'),
                        half=x.astype('f2'), batch=x[None], many=np.stack([x, x]), complex=x + 1j, big=x.astype('>f8'),
                        timed=np.delete(np.column_stack([n / 250, x]), [100, 101], 0), counted=np.column_stack([n % 256, x])).items():
    np.save(name, array)
np.save('pickle', dict(x=x))
one, two = x.T
np.save('twelve', np.stack([one, two, two - one, -(one + two) / 2, two - one / 2, one - two / 2, *np.random.default_rng(1).normal(size=(6, 300))]))
np.save('noise', np.random.default_rng(1).normal(size=(12, 300)))
stated = dict(signal=x / 1000, fs=500, units='mV')
np.savez('stated', leads=['II', 'V1'], **stated)
np.savez_compressed('packed', leads=['II', 'V1'], **stated)
savemat('stated.mat', dict(leads=np.array(['II', 'V1'], dtype=object), **stated))
savemat('packed.mat', dict(ECG=dict(sex='Male', labels=['II', 'V1'], **stated)), do_compression=True)
savemat('four.mat', dict(labels=['II', 'V1'], **stated), format='4')
savemat('biopac.mat', dict(data=x / 1000, isi=2, isi_units='ms', labels=['II', 'V1'], units=['mV', 'mV']))
savemat('vectors.mat', dict(t=n / 500, II_uV=one, V1_uV=two[:, None].astype('f4'), peaks=n[:20]))
savemat('val.mat', dict(val=x.T.astype('i2')))
open('hdf5.mat', 'wb').write(b'MATLAB 7.3 MAT-file'.ljust(124) + b'\\0\\2IM' + bytes(400))
`;

const ONE = Array.from({ length: 300 }, (_, i) => ((i * 7) % 23) - 11);
const TWO = Array.from({ length: 300 }, (_, i) => ((i * 5) % 17) - 8);
const FLAGS = { unit: 'uV', rateHz: 500 };

describeWith(['scipy'], 'arrays that NumPy and SciPy wrote', () => {
  let folder: string;
  const file = (name) => join(folder, name);
  beforeAll(() => {
    folder = mkdtempSync(join(tmpdir(), 'leadgate-'));
    tool(PYTHON, '-c', WRITE, folder);
  });
  afterAll(() => rmSync(folder, { recursive: true }));

  test.each(
    ['plain', 'fortran', 'wide', 'short', 'long', 'half', 'batch'].map((name) => `${name}.npy`).concat('val.mat'),
  )('%s is neither transposed nor scrambled', async (name) =>
    expect((await load(file(name), FLAGS)).columns).toEqual({ ch1: ONE, ch2: TWO }),
  );

  test.each(['stated.npz', 'packed.npz', 'stated.mat', 'packed.mat', 'four.mat', 'biopac.mat', 'vectors.mat'])(
    '%s needs no flag for the rate, unit and names that it states',
    async (name) => {
      const { record, columns } = await load(file(name));
      expect(columns).toEqual({ II: ONE, V1: TWO });
      expect(record.rateHz).toBe(500);
    },
  );

  test('a time is no voltage: it gives the rate and the gaps', async () => {
    const { record, columns } = await load(file('timed.npy'), { unit: 'uV' });
    expect(record).toMatchObject({ rateHz: 250, channels: ['ch2', 'ch3'] });
    expect(columns.ch2).toEqual(ONE.toSpliced(100, 2, Number.NaN, Number.NaN));
  });

  test('a counter and a shorter array are left out by name', async () => {
    const warnings = [];
    const warn = (text) => warnings.push(text);
    expect((await load(file('counted.npy'), { ...FLAGS, warn })).columns).toEqual({ ch2: ONE, ch3: TWO });
    await load(file('vectors.mat'), { warn });
    expect(warnings).toEqual([expect.stringMatching(/ch1 counts/), expect.stringMatching(/peaks is shorter/)]);
  });

  test("twelve rows get the leads' names only where the limb leads prove their order", async () => {
    expect((await load(file('twelve.npy'), FLAGS)).record.channels).toEqual(TWELVE_LEADS.toSpliced(4, 2, 'aVF', 'aVL'));
    expect((await load(file('noise.npy'), FLAGS)).record.channels[0]).toBe('ch1');
  });

  test.each([
    ['plain.npy', { unit: 'uV' }, /does not state its rate.*--rate/],
    ['plain.npy', { rateHz: 500 }, /does not state the unit.*--unit/],
    ['many.npy', FLAGS, /2 × 300 × 2.*save one to a file/],
    ['complex.npy', FLAGS, /complex/],
    ['big.npy', FLAGS, /big-endian/],
    ['pickle.npy', FLAGS, /NumPy objects/],
    ['hdf5.mat', FLAGS, /version 7\.3.*'-v7'/],
  ])('%s with %j is refused with its cure', async (name, hints, message) => {
    await expect(load(file(name), hints)).rejects.toThrow(message);
  });

  test.each(['timed.npy', 'stated.npz', 'stated.mat', 'packed.mat', 'four.mat'])(
    'no damage to %s gives anything but samples or a refusal',
    (name) => fuzzFile(readFileSync(file(name)), { hints: { unit: 'uV' } }),
  );
});
