import { TWELVE_LEADS } from '../../../calibration/leads.js';
import type { Electrode, Placement, PlacementStudy } from '../../../calibration/studies/placement.js';
import type { Mesh } from '../datasets/body-surface.js';
import type { Report } from './report.js';
import { torsoSvg } from './torso.js';

const COLUMNS = [
  'Rank',
  'Pairs',
  'Coverage',
  'r',
  'Limb r',
  'Chest r',
  'RMSE µV',
  'Signal µV RMS',
  'Condition',
  'Noise gain',
];

const pairsOf = ({ patches }: Placement): string =>
  patches.map(({ plus, minus }) => `${plus.name}-${minus.name}`).join(' ');

/** The report, and the best placement alone as an SVG file. */
export function placementReport(
  { pairs, triples, heldOut, placements, byCoverage, warnings }: PlacementStudy,
  { electrodes, mesh, description }: { electrodes: readonly Electrode[]; mesh?: Mesh; description: string },
): { report: Report; svg: string } {
  const [best] = placements;
  const scoring = heldOut
    ? 'fitted on the first half and scored on the second'
    : 'not held out, but scored on the beat that it was fitted on';
  const caption = ({ r, coverage }: Placement): string =>
    `Coverage ${coverage.toFixed(2)}. Mean r ${r.toFixed(3)}, ${scoring}.`;
  const [widest] = byCoverage;
  const torso = torsoSvg(best, electrodes, caption(best), mesh);
  const rowOf = (each: Placement, rank: number): (string | number)[] => [
    rank + 1,
    pairsOf(each),
    each.coverage.toFixed(2),
    each.r.toFixed(4),
    ...[each.limb, each.chest].map(({ r, sd }) => `${r.toFixed(3)} ± ${sd.toFixed(3)}`),
    each.rmseUv.toFixed(1),
    each.patches.map(({ signalUv }) => signalUv.toFixed(0)).join(' / '),
    each.condition.toFixed(1),
    each.noiseGain.toFixed(1),
  ];
  const byLead = placements.map(({ leads }, rank) => [
    rank + 1,
    ...TWELVE_LEADS.map((lead) => leads[lead].r.toFixed(3)),
  ]);
  const report = {
    title: 'Where to put three patches',
    summary: [
      `${description}.`,
      `Searched ${triples.toLocaleString('en')} triples of ${pairs} pairs. The best is ${pairsOf(best)}, with mean r ${best.r.toFixed(3)}: ${scoring}.`,
      `For a heart that may change, prefer ${pairsOf(widest)}: its coverage is ${widest.coverage.toFixed(2)}, against ${best.coverage.toFixed(2)}.`,
    ],
    warnings,
    sections: [
      { heading: 'The best placement by coverage', figures: torsoSvg(widest, electrodes, caption(widest), mesh) },
      {
        heading: 'Ranked by coverage',
        table: { columns: COLUMNS, rows: byCoverage.map(rowOf) },
        note: "Coverage is the share of any heart's 12 leads that the patches can recover. r is of this heart, at rest.",
      },
      { heading: 'The best placement by r', figures: torso },
      {
        heading: 'Ranked by the mean r of the 12 leads',
        table: { columns: COLUMNS, rows: placements.map(rowOf) },
        note: 'Where r is alike, prefer strong signals, a condition near 1 and a low noise gain (µV out for 1 µV of noise in each patch).',
      },
      { heading: 'r of each lead', table: { columns: ['Rank', ...TWELVE_LEADS], rows: byLead } },
    ],
  };
  return { report, svg: torso.text };
}
