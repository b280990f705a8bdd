import { expect, test } from 'vitest';
import { range } from '../../../calibration/algebra.js';
import { columnOf, fromColumns, sliceRows } from '../../../calibration/block.js';
import { EIGHT_LEADS } from '../../../calibration/leads.js';
import { applyLinear, fitLinear } from '../../../calibration/regression.js';
import { Agreement } from '../../../calibration/score.js';
import { searchPlacements } from '../../../calibration/studies/placement.js';
import { electrodeGrid, RATE_HZ } from '../../support/study-data.js';

const { electrodes, names, read } = electrodeGrid(4);
const request = { electrodes, potentials: read(names), leads: read(EIGHT_LEADS), rateHz: RATE_HZ };
const withChannel = (block, channel, change) => ({
  width: block.width,
  data: block.data.map((value, i) => (i % block.width === channel ? change(value, i) : value)),
});

test('the scores from the Gram matrix are those of a fit on the first half, applied to the second', () => {
  const { placements, pairs, triples, heldOut } = searchPlacements({ ...request, top: 1000 });
  expect([pairs, triples, placements.length, heldOut]).toEqual([17, 680, 680, true]);
  for (const { patches, r, rmseUv, leads, limb } of [0, 1, 300, 679].map((rank) => placements[rank])) {
    const inputs = fromColumns(
      patches.map(({ plus, minus }) => {
        const [a, b] = [plus, minus].map(({ name }) => columnOf(request.potentials, names.indexOf(name)));
        return a.map((value, row) => value - b[row]);
      }),
    );
    const half = 2 * RATE_HZ;
    const fit = fitLinear(inputs, request.leads, range(half));
    const score = new Agreement()
      .add(applyLinear(fit, sliceRows(inputs, half)), sliceRows(request.leads, half))
      .score();
    const limbR = Object.values(score.leads)
      .slice(0, 6)
      .reduce((sum, lead) => sum + lead.r / 6, 0);
    expect([r, rmseUv, leads.V3.r, limb.r]).toEqual(
      [score.r, score.rmseUv, score.leads.V3.r, limbR].map((value) => expect.closeTo(value, 3)),
    );
  }
  expect(placements.every(({ r }, rank) => rank === 0 || r <= placements[rank - 1].r + 1e-9)).toBe(true);
  expect(searchPlacements({ ...request, top: 5 }).placements).toEqual(placements.slice(0, 5));
});

test('the ranking by coverage finds the triples that trying each in full would', () => {
  const all = searchPlacements({ ...request, top: 1000 }).placements.map(({ coverage }) => coverage);
  const { byCoverage } = searchPlacements({ ...request, top: 3 });
  expect(byCoverage.map(({ coverage }) => coverage)).toEqual(all.sort((a, b) => b - a).slice(0, 3));
  expect(all[0] - all.at(-1)).toBeGreaterThan(0.2);
});

test('three sides of a triangle, which hold only two signals, are never offered', () => {
  const corner = [0, 1, 4, 5];
  const { placements, triples } = searchPlacements({
    ...request,
    electrodes: corner.map((i) => electrodes[i]),
    potentials: read(corner.map((i) => names[i])),
    distanceMm: [0, 80],
    top: 100,
  });
  expect([triples, placements.length]).toEqual([20, 16]);
});

test('a dead electrode is left out and named, and short gaps are passed over', () => {
  const gappy = withChannel(request.potentials, 0, (value, i) => (i < 600 ? Number.NaN : value));
  const study = searchPlacements({ ...request, potentials: withChannel(gappy, 5, () => 0) });
  expect(study.warnings).toEqual(['Left out as flat or missing: G6.']);
  expect(study.pairs).toBe(13);
  expect(study.placements[0].r).toBeGreaterThan(0.8);
});

test('weak pairs are left out on request', () => {
  const weakest = (minSignalUv) =>
    Math.min(
      ...searchPlacements({ ...request, minSignalUv }).placements.flatMap(({ patches }) =>
        patches.map(({ signalUv }) => signalUv),
      ),
    );
  const limit = weakest(0) + 1;
  expect(weakest(limit)).toBeGreaterThanOrEqual(limit);
});

test('a search that cannot be made says why', () => {
  expect(() => searchPlacements({ ...request, distanceMm: [10, 20] })).toThrow('Neighbours are typically 50 mm apart');
  expect(() => searchPlacements({ ...request, minSignalUv: 9000 })).toThrow('Only 0 pairs reach 9000 µV');
  expect(() => searchPlacements({ ...request, leads: withChannel(request.leads, 4, () => 0) })).toThrow(
    'Flat or missing: V3',
  );
  expect(() => searchPlacements({ ...request, leads: sliceRows(request.leads, 1) })).toThrow('Cut them to one length');
});
