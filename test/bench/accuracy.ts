// Every table of docs/accuracy.md. Run `npx tsx test/bench/accuracy.ts`; it takes about two minutes.
import { readdirSync } from 'node:fs';
import { type Block, rowsOf } from '../../calibration/block.js';
import { isCompleteRow } from '../../calibration/regression.js';
import { mean } from '../../calibration/statistics.js';
import { seededDraw } from '../../calibration/studies/significance.js';
import {
  atRate,
  between,
  chapmanRecord,
  ectopicBeats,
  INPUT_SETS,
  leadsOf,
  noiseRecord,
  ptbRecords,
  RATE_HZ,
} from '../support/accuracy-records.js';
import {
  calibrationOf,
  ectopicTrial,
  fitOn,
  median,
  minuteAfter,
  ST_SHAPES,
  stTrial,
  trial,
  withNoise,
} from '../support/accuracy-trials.js';
import { shared } from '../support/needs.js';

const percent = (share: number) => `${Math.round(100 * share)} %`;

function printTable(title: string, rows: Record<string, string | number>[]) {
  const line = (cells) => `| ${cells.join(' | ')} |`;
  const names = Object.keys(rows[0]);
  console.log(
    [`\n## ${title}\n`, line(names), line(names.map(() => '---')), ...rows.map((row) => line(Object.values(row)))].join(
      '\n',
    ),
  );
}

function summary(condition: string, results) {
  const both = (key: string, decimals: number) => {
    const plain = results[0].plain ? ` (${median(results.map((each) => each.plain[key])).toFixed(decimals)})` : '';
    return median(results.map((each) => each[key])).toFixed(decimals) + plain;
  };
  const ratios = results.map(({ ratio }) => ratio);
  return {
    Condition: condition,
    'r (mlr)': both('r', 3),
    'RMSE µV (mlr)': both('rmseUv', 1),
    'Ratio, worst': results[0].plain ? `${median(ratios).toFixed(2)}, ${Math.max(...ratios).toFixed(2)}` : '-',
    Trusted: percent(mean(results.map(({ trustedShare }) => trustedShare))),
    'Estimate / true': median(results.map(({ claimedOverTrue }) => claimedOverTrue)).toFixed(2),
    'Within 2x': percent(mean(results.map(({ claimedOverTrue }) => Number(Math.abs(Math.log2(claimedOverTrue)) <= 1)))),
  };
}

const ptb = await ptbRecords();
const long = ptb.filter(({ isLong }) => isLong);
const sets = Object.entries(INPUT_SETS);
const pairs = INPUT_SETS['chest pairs'];
const models = new Map(
  ptb.map((record) => {
    const seen = calibrationOf(record.block);
    return [record, Object.fromEntries(sets.map(([set, inputsOf]) => [set, fitOn(inputsOf(seen), leadsOf(seen))]))];
  }),
);

const sameDay = sets.map(([set, inputsOf]) => ({
  set,
  results: long.map((record) => {
    const later = minuteAfter(record.block);
    return trial(models.get(record)[set], inputsOf(later), leadsOf(later));
  }),
}));
const others = readdirSync(shared('data/chapman'))
  .filter((file) => file.endsWith('.hea'))
  .map((file) => file.slice(0, -4));
const chapman = [];
for (const name of others.filter((each) => !ectopicBeats()[each])) {
  const block = await chapmanRecord(name);
  const seen = between(block, 0, 5);
  const isScored = (row: number) => row >= 5 * RATE_HZ && row < 9.5 * RATE_HZ;
  chapman.push(trial(fitOn(pairs(seen), leadsOf(seen)), pairs(block), leadsOf(block), { isScored }));
}
printTable('Same day', [
  ...sameDay.map(({ set, results }) => summary(`PTB, ${set}, ${results.length} records`, results)),
  summary(`Chapman, chest pairs, ${chapman.length} records`, chapman),
]);
printTable(
  'By lead',
  sameDay.flatMap(({ set, results }) =>
    ['auto', 'mlr'].map((model) => {
      const scores = results.map((each) => (model === 'auto' ? each : each.plain));
      const leads = Object.keys(scores[0].leads).map((lead) => [
        lead,
        median(scores.map((each) => each.leads[lead].r)).toFixed(3),
      ]);
      return {
        r: `${set}, ${model}`,
        ...Object.fromEntries(leads),
        Slope: median(scores.map(({ slope }) => slope)).toFixed(2),
      };
    }),
  ),
);

const ectopic = [];
for (const [name, beats] of Object.entries(ectopicBeats())) ectopic.push(await ectopicTrial(name, beats));
const days = ptb.flatMap((first, i) =>
  ptb
    .slice(i + 1)
    .filter(({ patient, date }) => patient === first.patient && date !== first.date)
    .map(({ block }) => ({ first, later: between(block, 3, 33) })),
);
printTable('Unfamiliar signals', [
  summary(`Ventricular beats, chest pairs, ${ectopic.length} records`, ectopic),
  ...sets.map(([set, inputsOf]) =>
    summary(
      `Another day, ${set}, ${days.length} pairs`,
      days.map(({ first, later }) => trial(models.get(first)[set], inputsOf(later), leadsOf(later))),
    ),
  ),
]);
const total = (key: string) => ectopic.reduce((sum, each) => sum + each[key], 0);
console.log(`\n${total('flagged')} of ${total('beats')} ventricular beats were marked untrusted.`);

const shifts = [];
for (const [shape, heightUv] of [
  ['plateau', 100],
  ['plateau', 200],
  ['plateau', 400],
  ['upsloping', 200],
] as const) {
  const errors = [];
  for (const record of long)
    errors.push(await stTrial(models.get(record)['chest pairs'], record.block, heightUv, ST_SHAPES[shape]));
  const [autoUv, plainUv] = ['autoUv', 'plainUv'].map((key) => median(errors.map((each) => each[key])));
  shifts.push({
    Shift: `${heightUv} µV ${shape}`,
    'auto µV': autoUv.toFixed(0),
    'mlr µV': plainUv.toFixed(0),
    Ratio: (autoUv / plainUv).toFixed(2),
  });
}
printTable('ST shift', shifts);

/** Scores 20 s of each record after `spoil` has had its inputs. */
const spoiled = (set: string, spoil: (inputs: Block, index: number) => Block, optionsOf = (_: Block) => ({})) =>
  long.map((record, index) => {
    const later = between(record.block, 33, 53);
    const inputs = spoil(INPUT_SETS[set](later), index);
    return trial(models.get(record)[set], inputs, leadsOf(later), optionsOf(inputs));
  });

const noisy = [];
for (const [name, kind] of [
  ['em', 'Electrode motion'],
  ['bw', 'Baseline wander'],
  ['ma', 'Muscle'],
] as const) {
  const noise = await noiseRecord(name);
  for (const snrDb of [18, 6]) {
    for (const [set] of sets) {
      noisy.push(
        summary(
          `${kind}, ${snrDb} dB, ${set}`,
          spoiled(set, (inputs, i) => withNoise(inputs, noise, snrDb, 5000 + 27_000 * i)),
        ),
      );
    }
  }
}
const motion = await noiseRecord('em');
const jolted = long.map(({ block }, i) => {
  const [seen, later] = [calibrationOf(block), between(block, 33, 53)];
  const inputs = pairs(seen);
  between(inputs, 4, 6).data.set(withNoise(between(inputs, 4, 6), motion, 6, 5000 + 27_000 * i).data);
  return trial(fitOn(inputs, leadsOf(seen)), pairs(later), leadsOf(later));
});
printTable('Noise', [...noisy, summary('Clean, after 2 s of motion at 6 dB in the calibration, chest pairs', jolted)]);

const draw = seededDraw(1);
const changed =
  (change: (data: Float32Array, at: number) => number) =>
  ({ data }: Block) => ({ width: 3, data: data.map((_, at) => change(data, at)) });
function losePackets(inputs: Block) {
  const lost = Array.from({ length: 3 * Math.ceil(rowsOf(inputs) / 20) }, () => draw(100) === 0);
  return changed((data, at) => (lost[3 * Math.floor(at / 60) + (at % 3)] ? Number.NaN : data[at]))(inputs);
}
const outsideGaps = (inputs: Block) => ({
  isScored: (row: number) => row > 1000 && row < 9750 && isCompleteRow(inputs, row),
});
const atRates = (fitHz: number, runHz: number) =>
  long.map(({ block }) => {
    const [seen, later] = [
      atRate(calibrationOf(block), RATE_HZ, fitHz),
      atRate(between(block, 33, 53), RATE_HZ, runHz),
    ];
    return trial(fitOn(pairs(seen), leadsOf(seen), fitHz), pairs(later), leadsOf(later), { rateHz: runHz });
  });
printTable('Imperfect inputs, chest pairs', [
  summary(
    'Untouched',
    spoiled('chest pairs', (inputs) => inputs),
  ),
  summary('1 % of 40 ms packets lost, outside the gaps', spoiled('chest pairs', losePackets, outsideGaps)),
  summary(
    'V4-V3 1 ms late',
    spoiled(
      'chest pairs',
      changed((data, at) => (at % 3 === 1 && at > 3 ? (data[at] + data[at - 3]) / 2 : data[at])),
    ),
  ),
  ...['V2-V1', 'V4-V3', 'V6-V5'].map((name, lost) =>
    summary(
      `${name} lost`,
      spoiled(
        'chest pairs',
        changed((data, at) => (at % 3 === lost ? Number.NaN : data[at])),
      ),
    ),
  ),
  ...[
    [130, 130],
    [1000, 1000],
    [1000, 250],
    [250, 500],
  ].map(([fitHz, runHz]) => summary(`Fitted at ${fitHz} Hz, run at ${runHz} Hz`, atRates(fitHz, runHz))),
]);
