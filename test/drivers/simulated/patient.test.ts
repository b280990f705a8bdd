import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { columnOf } from '../../../calibration/block.js';
import { EIGHT_LEADS, TWELVE_LEADS } from '../../../calibration/leads.js';
import { TRANSFORMS } from '../../../calibration/matrices.js';
import { fitModel } from '../../../calibration/model/index.js';
import { applyTransform } from '../../../calibration/transform.js';
import { RAIL_UV, SimulatedPatient } from '../../../drivers/simulated/patient.js';
import { BandFilter } from '../../../src/pipeline/filter.js';
import { compare } from '../../support/bed.js';

const SEEDS = Array.from({ length: 25 }, (_, seed) => seed);
const QUIET = { noiseUv: 0, mainsUv: 0 };

function filtered(patient, channels) {
  const block = { width: channels.length, data: patient.reader(channels)(0, 500, 5000) };
  return new BandFilter({ filter: 'monitor' }, 500, block.width).process(block);
}

/** One lead of one beat in 1 ms steps, against its PQ segment. Takes times from the QRS onset. */
function beatOf(patient, lead, onsetS = patient.onsetsS(20, 23)[0]) {
  const values = patient.reader([lead])(onsetS - 0.3, 1000, 900);
  return (fromMs, toMs) => Array.from(values.subarray(300 + fromMs, 300 + toMs), (uv) => uv - values[285]);
}
const sum = (values) => values.reduce((a, b) => a + b);
const axisOf = (patient, fromMs, toMs) => {
  const [one, foot] = ['I', 'aVF'].map((lead) => sum(beatOf(patient, lead)(fromMs, toMs)));
  return (Math.atan2((2 / Math.sqrt(3)) * foot, one) * 180) / Math.PI;
};

describe('every seed', () => {
  test('has normal P, QRS and T axes, and they differ between seeds', () => {
    const axes = SEEDS.map((seed) => {
      const patient = new SimulatedPatient({ seed, ...QUIET });
      return [axisOf(patient, -170, -50), axisOf(patient, 0, 100), axisOf(patient, 150, 380)];
    });
    expect(Math.min(...axes.flat())).toBeGreaterThan(0);
    expect(Math.max(...axes.flat())).toBeLessThan(90);
    expect(Math.max(...axes.map(([, qrs]) => qrs)) - Math.min(...axes.map(([, qrs]) => qrs))).toBeGreaterThan(20);
  });

  test('has an R wave that grows across the chest, without the voltage of hypertrophy', () => {
    for (const seed of SEEDS) {
      const patient = new SimulatedPatient({ seed, ...QUIET });
      const chest = EIGHT_LEADS.slice(2).map((lead) => beatOf(patient, lead));
      const r = chest.map((beat) => Math.max(...beat(0, 100)));
      const s = chest.map((beat) => -Math.min(...beat(0, 100)));
      expect([r[0] < r[1], r[1] < r[2], r[2] < r[3], r[0] < s[0] / 2, r[5] > 2 * s[5]]).not.toContain(false);
      expect(r[4]).toBeGreaterThan(600);
      expect(s[0] + Math.max(r[4], r[5])).toBeLessThan(3500);
      for (const beat of chest.slice(2)) expect(Math.max(...beat(200, 350))).toBeGreaterThan(100);
    }
  });

  test('calibrates well from the three patches, and never perfectly', () => {
    for (const seed of SEEDS.slice(0, 12)) {
      const patient = new SimulatedPatient({ seed, ...QUIET });
      const [inputs, reference] = [filtered(patient, ['P1', 'P2', 'P3']), filtered(patient, EIGHT_LEADS)];
      const { score } = fitModel({ inputs, reference, rateHz: 500, model: 'mlr' });
      expect(score.r).toBeGreaterThan(0.95);
      expect(score.rmseUv).toBeGreaterThan(4);
    }
  });
});

test.each(['easi', 'dower'])('the published %s matrix recognises the simulated torso', (name) => {
  const patient = new SimulatedPatient({ seed: 1 });
  const transform = TRANSFORMS[name];
  const derived = applyTransform(transform, filtered(patient, transform.inputs));
  const measured = filtered(patient, transform.outputs);
  const r = transform.outputs.map((_, i) => compare(columnOf(derived, i), columnOf(measured, i)).r);
  expect(r.sort()[r.length >> 1]).toBeGreaterThan(0.85);
});

test("Einthoven's law holds with noise and hum, and I is an electrode only among electrodes", () => {
  const patient = new SimulatedPatient({ seed: 2, noiseUv: 30, mainsUv: 100 });
  const [one, two, three] = [0, 1, 2].map((lead) => columnOf(filtered(patient, TWELVE_LEADS), lead));
  expect(
    compare(
      three,
      two.map((uv, i) => uv - one[i]),
    ).rmseUv,
  ).toBeLessThan(0.01);
  const electrodes = filtered(patient, ['A', 'I']);
  const difference = columnOf(electrodes, 0).map((uv, i) => uv - electrodes.data[2 * i + 1]);
  expect(compare(difference, filtered(patient, ['AI']).data).rmseUv).toBeLessThan(0.01);
});

test('devices agree at any rate and packet size, also after days', () => {
  fc.assert(
    fc.property(fc.integer({ min: 0, max: 5e5 }), fc.integer({ min: 1, max: 249 }), (fromS, cut) => {
      const patient = new SimulatedPatient({ seed: 3 });
      const fast = patient
        .reader(['V2'])(fromS, 1000, 1000)
        .filter((_, row) => row % 4 === 0);
      const read = patient.reader(['V2']);
      const slow = [...read(fromS, 250, cut), ...read(fromS + cut / 250, 250, 250 - cut)];
      expect(compare(fast, slow).rmseUv).toBeLessThan(0.01);
    }),
  );
});

test('a site of the user reads like the standard one at its place, and an unknown one is named', () => {
  const patient = new SimulatedPatient({ seed: 4, ...QUIET, sites: { apex: { xMm: 95, yMm: 0 } } });
  expect(compare(filtered(patient, ['apex-V1']).data, filtered(patient, ['V4-V1']).data).r).toBeGreaterThan(0.99);
  expect(() => patient.reader(['constructor'])).toThrow(/no channel "constructor"/);
});

test('the rate varies about the one asked for', () => {
  const onsets = new SimulatedPatient({ seed: 5, heartRateBpm: 90 }).onsetsS(0, 120);
  const intervals = onsets.slice(1).map((onsetS, i) => onsetS - onsets[i]);
  expect(Math.abs(onsets.length - 180)).toBeLessThanOrEqual(1);
  expect(Math.max(...intervals) - Math.min(...intervals)).toBeGreaterThan(0.03);
});

describe('a provocation', () => {
  const pair = () => [0, 1].map(() => new SimulatedPatient({ seed: 6, heartRateBpm: 70, ...QUIET }));

  test('never changes what was already read, nor makes a step', () => {
    const whats = fc.constantFrom('ventricular-beat', 'st-shift', 'loose-patch', 'moved-patch');
    fc.assert(
      fc.property(whats, fc.integer({ min: 1000, max: 2000 }), (what, rows) => {
        const [provoked, calm] = pair();
        provoked.provoke(what, true, (rows - 1) / 500);
        const [one, other] = [provoked, calm].map((patient) => patient.reader(['P1', 'P2', 'V3'])(0, 500, rows));
        expect(compare(one, other).rmseUv).toBeLessThan(1e-3);
      }),
    );
  });

  test('of a ventricular beat gives one early, wide beat and a compensatory pause', () => {
    const [provoked, calm] = pair();
    provoked.provoke('ventricular-beat', true, 10);
    const [onsets, usual] = [provoked.onsetsS(5, 20), calm.onsetsS(5, 20)];
    const early = onsets.filter((onsetS, i) => onsetS < usual[i] - 0.2);
    expect([early.length, onsets.length]).toEqual([1, usual.length]);
    expect(beatOf(provoked, 'V1', early[0])(0, 200).filter((uv) => uv < -100).length).toBeGreaterThan(100);
  });

  test('of an ST shift lifts the anterior leads until it is ended', () => {
    const [provoked, calm] = pair();
    provoked.provoke('st-shift', true, 10);
    provoked.provoke('st-shift', false, 30);
    const shiftUv = (atS) => {
      const [one, other] = [provoked, calm].map((each) => beatOf(each, 'V3', calm.onsetsS(atS, atS + 2)[0])(150, 151));
      return one[0] - other[0];
    };
    expect(shiftUv(20)).toBeGreaterThan(200);
    expect(shiftUv(40)).toBeCloseTo(0);
  });

  test.each([
    ['loose-patch', 'P2'],
    ['moved-patch', 'P1'],
  ])('of a %s changes %s alone', (what, patch) => {
    const [provoked, calm] = pair();
    provoked.provoke(what, true, 1);
    const read = (patient, channel) => patient.reader([channel])(3, 500, 1000);
    const changed = ['P1', 'P2', 'P3', ...EIGHT_LEADS].filter(
      (name) => compare(read(provoked, name), read(calm, name)).rmseUv > 20,
    );
    expect(changed).toEqual([patch]);
    expect(read(provoked, patch).every((uv) => uv === RAIL_UV)).toBe(what === 'loose-patch');
  });
});
