import { range } from '../../../calibration/algebra.js';
import { type Block, columnOf, rowsOf, sliceRows } from '../../../calibration/block.js';
import {
  derivePublished,
  deriveWith,
  type EasiRequest,
  type EasiStudy,
  type Errors,
} from '../../../calibration/studies/easi.js';
import { splitInHalves } from '../../../calibration/studies/moments.js';
import type { PathStep } from '../../../calibration/studies/paths.js';
import { htmlTable, type Markup, plotGrid } from './page.js';
import { plot } from './plot.js';
import { type Report, type Section, weightsTable } from './report.js';

const SOLVER_NAMES = { ols: 'Least squares', lars: 'LARS', lasso: 'Lasso', stagewise: 'Forward stagewise' } as const;
const TRACE_S = 3;

function pathPlot(title: string, inputs: readonly string[], path: readonly PathStep[]): Markup {
  const series = inputs.map((name, input) => ({
    name,
    x: range(path.length),
    y: path.map(({ weights }) => weights[input]),
  }));
  return plot({ title, xLabel: 'Step', yLabel: 'Weight', series });
}

function tracePlot({ leads, targets, targetNames, rateHz }: EasiRequest, target: number, fit: PathStep): Markup {
  const shown = (block: Block): Block => sliceRows(splitInHalves(block, rateHz).test, 0, Math.round(TRACE_S * rateHz));
  const x = range(rowsOf(shown(leads))).map((row) => row / rateHz);
  const published = derivePublished('lars', targetNames, target, shown(leads));
  const series = [
    { name: 'Measured', x, y: columnOf(shown(targets), target) },
    { name: 'Fitted', x, y: deriveWith(fit, shown(leads)).data, style: 'dashed' as const },
    ...(published ? [{ name: 'Published LARS', x, y: published.data }] : []),
  ];
  return plot({ title: targetNames[target], xLabel: 'Seconds into the scored part', yLabel: 'µV', series });
}

export function easiReport({ inputs, heldOut, targets }: EasiStudy, request: EasiRequest, description: string): Report {
  const row = (name: string, { r, rmseUv, largestErrorUv, largestErrorPercent }: Errors): string[] => [
    name,
    r.toFixed(4),
    ...[rmseUv, largestErrorUv, largestErrorPercent].map((value) => value.toFixed(1)),
  ];
  const sections = targets.map(({ name, published, fitted }, target): Section => {
    const ends = fitted.map(({ path }) => path[path.length - 1]);
    const paths = fitted.filter(({ solver }) => solver !== 'ols');
    return {
      heading: name,
      table: {
        columns: ['Equations', 'r', 'RMSE µV', 'Largest error µV', '% of peak'],
        rows: [
          ...published.map((each) => row(`${SOLVER_NAMES[each.solver]}, published`, each)),
          ...fitted.map((each) => row(`${SOLVER_NAMES[each.solver]}, fitted`, each)),
        ],
      },
      figures: [
        plotGrid([
          tracePlot(request, target, ends[0]),
          ...paths.map(({ solver, path }) => pathPlot(`${SOLVER_NAMES[solver]} path for ${name}`, inputs, path)),
        ]),
        htmlTable(
          weightsTable(
            [...inputs, 'Constant µV'],
            fitted.map(({ solver }) => SOLVER_NAMES[solver]),
            ends.map(({ weights, offsetUv }) => [...weights, offsetUv]),
          ),
        ),
      ],
    };
  });
  return {
    title: 'From the 12 leads to EASI',
    summary: [
      `${description}.${heldOut ? ' Fitted on the first half and scored on the second.' : ''}`,
      'The 12 leads have rank 8, so the solvers end on different limb weights but on the same signal.',
    ],
    warnings: heldOut
      ? []
      : [
          'The fitted scores are not held out: the recording is too short to split, so each fit is scored on the beat that made it.',
        ],
    sections,
  };
}
