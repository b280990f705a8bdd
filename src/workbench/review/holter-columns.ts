import { BEAT_CLASSES, type EpisodeKind } from '../../../calibration/beats/findings.js';
import { beatCount, type HolterFigures, notAnalysedMs } from '../../messages/review.js';

/** One figure, with its title in a study's table and its words in a summary. */
interface HolterColumn {
  readonly title: string;
  readonly words: string;
  readonly unit: string;
  /** Undefined where it is not known. */
  of(figures: HolterFigures): number | undefined;
}

function column(title: string, words: string, unit: string, figureOf: HolterColumn['of']): HolterColumn {
  const of: HolterColumn['of'] = (figures) => {
    const value = figureOf(figures);
    return value === undefined ? undefined : Number(value.toFixed(1));
  };
  return { title, words, unit, of };
}

/** Where nothing was analysed, nothing was ruled out, so a count is unknown and not zero. */
const counted = (title: string, words: string, unit: string, figureOf: HolterColumn['of']): HolterColumn =>
  column(title, words, unit, (figures) => figureOf(figures) || (figures.analysedMs > 0 ? 0 : undefined));

const countOf = (title: string, words: string, kind: EpisodeKind): HolterColumn =>
  counted(title, words, '', ({ episodes }) => episodes[kind]?.count);

const timeIn = (title: string, words: string, kind: EpisodeKind): HolterColumn =>
  counted(title, words, 's', ({ episodes }) => (episodes[kind]?.ms ?? 0) / 1000);

const longestOf = (title: string, words: string, kind: EpisodeKind): HolterColumn =>
  counted(title, words, 's', ({ episodes }) => {
    const longest = episodes[kind]?.longest;
    return longest && (longest.to - longest.from) / 1000;
  });

const RATE_COLUMNS: readonly HolterColumn[] = [
  column('lowest_bpm', 'Lowest rate', 'bpm', ({ bpm }) => bpm?.low.value),
  column('mean_bpm', 'Mean rate', 'bpm', ({ bpm }) => bpm?.mean),
  column('highest_bpm', 'Highest rate', 'bpm', ({ bpm }) => bpm?.high.value),
];

export const TIME_COLUMNS: readonly HolterColumn[] = [
  column('analysed_s', 'Analysed', 's', ({ analysedMs }) => analysedMs / 1000),
  column('not_analysed_s', 'Not analysed', 's', (figures) => notAnalysedMs(figures) / 1000),
];

export const FINDING_COLUMNS: readonly HolterColumn[] = [
  counted('beats', 'Beats', '', beatCount),
  ...BEAT_CLASSES.map((name) => counted(`beats_${name}`, `Beats of class ${name}`, '', ({ beats }) => beats[name])),
  counted('couplets', 'Ventricular couplets', '', ({ couplets }) => couplets),
  countOf('ventricular_runs', 'Ventricular runs', 'ventricular-run'),
  counted('longest_run_beats', 'Longest run', 'beats', ({ episodes }) => episodes['ventricular-run']?.longest.beats),
  column('fastest_run_bpm', 'Fastest run', 'bpm', ({ episodes }) => episodes['ventricular-run']?.fastest?.bpm),
  countOf('pauses', 'Pauses', 'pause'),
  longestOf('longest_pause_s', 'Longest pause', 'pause'),
  column('longest_rr_ms', 'Longest RR interval', 'ms', ({ longestRrMs }) => longestRrMs),
  timeIn('bigeminy_s', 'Time in bigeminy', 'bigeminy'),
  countOf('atrial_fibrillation_episodes', 'Episodes of atrial fibrillation', 'atrial-fibrillation'),
  timeIn('atrial_fibrillation_s', 'Time in atrial fibrillation', 'atrial-fibrillation'),
  longestOf('longest_atrial_fibrillation_s', 'Longest atrial fibrillation', 'atrial-fibrillation'),
  column('af_burden_percent', 'Burden of atrial fibrillation', '%', ({ afBurden }) => afBurden && 100 * afBurden),
  timeIn('ventricular_fibrillation_s', 'Time in ventricular fibrillation', 'ventricular-fibrillation'),
  countOf('st_episodes', 'ST episodes', 'st-shift'),
  timeIn('st_shift_s', 'Time in ST episodes', 'st-shift'),
  column('lowest_qtc_ms', 'Lowest QTc', 'ms', ({ qtcMs }) => qtcMs?.low.value),
  column('mean_qtc_ms', 'Mean QTc', 'ms', ({ qtcMs }) => qtcMs?.mean),
  column('highest_qtc_ms', 'Highest QTc', 'ms', ({ qtcMs }) => qtcMs?.high.value),
  column('nn_intervals', 'Normal-to-normal intervals', '', ({ hrv }) => hrv?.intervals),
  column('sdnn_ms', 'SDNN', 'ms', ({ hrv }) => hrv?.sdnnMs),
  column('rmssd_ms', 'RMSSD', 'ms', ({ hrv }) => hrv?.rmssdMs),
  column('pnn50_percent', 'pNN50', '%', ({ hrv }) => hrv?.pnn50Percent),
];

export const HOLTER_COLUMNS: readonly HolterColumn[] = [...TIME_COLUMNS, ...RATE_COLUMNS, ...FINDING_COLUMNS];
