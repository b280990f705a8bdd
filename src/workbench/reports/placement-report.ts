import { TWELVE_LEADS } from '../../../calibration/leads.js';
import type { Electrode, Placement, PlacementStudy } from '../../../calibration/studies/placement.js';
import type { Mesh } from '../datasets/body-surface.js';
import type { Report } from './report.js';
import { torsoSvg } from './torso.js';

const pairsOf = ({ patches }: Placement): string =>
  patches.map(({ plus, minus }) => `${plus.name}-${minus.name}`).join(' ');

/** The report, and the best placement alone as an SVG file. */
export function placementReport(
  { pairs, triples, heldOut, placements, warnings }: PlacementStudy,
  { electrodes, mesh, description }: { electrodes: readonly Electrode[]; mesh?: Mesh; description: string },
): { report: Report; svg: string } {
  const [best] = placements;
  const scoring = heldOut
    ? 'fitted on the first half and scored on the second'
    : 'not held out, but scored on the beat that it was fitted on';
  const torso = torsoSvg(best, electrodes, `Mean r ${best.r.toFixed(3)}, ${scoring}.`, mesh);
  const ranking = placements.map((each, rank) => [
    rank + 1,
    pairsOf(each),
    each.r.toFixed(4),
    ...[each.limb, each.chest].map(({ r, sd }) => `${r.toFixed(3)} ± ${sd.toFixed(3)}`),
    each.rmseUv.toFixed(1),
    each.patches.map(({ signalUv }) => signalUv.toFixed(0)).join(' / '),
    each.condition.toFixed(1),
    each.noiseGain.toFixed(1),
  ]);
  const byLead = placements.map(({ leads }, rank) => [
    rank + 1,
    ...TWELVE_LEADS.map((lead) => leads[lead].r.toFixed(3)),
  ]);
  const report = {
    title: 'Where to put three patches',
    summary: [
      `${description}.`,
      `Searched ${triples.toLocaleString('en')} triples of ${pairs} pairs. The best is ${pairsOf(best)}, with mean r ${best.r.toFixed(3)}: ${scoring}.`,
    ],
    warnings,
    sections: [
      { heading: 'The best placement', figures: torso },
      {
        heading: 'Ranked by the mean r of the 12 leads',
        table: {
          columns: ['Rank', 'Pairs', 'r', 'Limb r', 'Chest r', 'RMSE µV', 'Signal µV RMS', 'Condition', 'Noise gain'],
          rows: ranking,
        },
        note: 'Where r is alike, prefer strong signals, a condition near 1 and a low noise gain (µV out for 1 µV of noise in each patch).',
      },
      { heading: 'r of each lead', table: { columns: ['Rank', ...TWELVE_LEADS], rows: byLead } },
    ],
  };
  return { report, svg: torso.text };
}
