import { analyze } from '../../src/workbench/analyze/analyze.js';
import { openSubject, subjectsIn } from '../../src/workbench/analyze/subjects.js';
import { HOLTER_COLUMNS } from '../../src/workbench/review/holter-columns.js';
import { readLabels } from './annotations.js';
import { shared } from './needs.js';

const RATE_HZ = 360;
const sum = (values: number[]) => values.reduce((all, value) => all + value, 0);

/** The figures of an MIT-BIH record by its cardiologists' labels, and by `analyze`. */
export async function holterBesideLabels(name: string) {
  const [subject] = await subjectsIn(shared('data', `${name}.hea`));
  const { report } = await analyze(subject, await openSubject(subject));
  const found = Object.fromEntries(HOLTER_COLUMNS.map(({ title, of }) => [title, of(report)]));

  const labels = readLabels(shared('data', `${name}.atr`));
  const beats = labels.filter(({ isBeat }) => isBeat);
  const codes = beats.map(({ symbol }) => symbol).join('');
  const follows = (marks, i) => marks.some(({ frame }) => frame > beats[i - 1]?.frame && frame < beats[i].frame);
  // No beat is labelled where the signal is marked as unreadable, which makes no pause.
  const unreadable = labels.filter(({ symbol, subtype }) => symbol === '~' && subtype === -1);
  const rrMs = beats.map(({ frame }, i) =>
    follows(unreadable, i) ? Number.NaN : (1000 * (frame - beats[i - 1]?.frame)) / RATE_HZ,
  );
  const blockedP = labels.filter(({ symbol }) => symbol === 'x');
  const rhythms = labels.filter(({ note }) => note?.startsWith('('));
  const endFrame = (report.toMs * RATE_HZ) / 1000;
  const fibrillations = rhythms.flatMap(({ frame, note }, i) =>
    note.startsWith('(AFIB') ? [[frame, rhythms[i + 1]?.frame ?? endFrame]] : [],
  );
  const isSinus = ({ frame }) => !fibrillations.some(([from, to]) => frame >= from && frame <= to);
  const nnMs = rrMs.map((ms, i) =>
    codes.slice(i - 1, i + 1) === 'NN' && isSinus(beats[i]) && !follows(blockedP, i) ? ms : Number.NaN,
  );
  const steps = nnMs.map((ms, i) => ms - nnMs[i - 1]).filter(Number.isFinite);
  const nn = nnMs.filter(Number.isFinite);
  const meanMs = sum(nn) / nn.length;
  const count = (pattern: RegExp) => codes.match(pattern)?.length ?? 0;
  const labelled = {
    beats: beats.length,
    beats_S: count(/[AaJS]/g),
    beats_V: count(/[VE]/g),
    fusion_beats: count(/F/g),
    pauses: rrMs.filter((ms) => ms >= 3000).length,
    longest_rr_ms: Math.max(...rrMs.filter(Number.isFinite)),
    af_burden_percent: (100 * sum(fibrillations.map(([from, to]) => to - from))) / endFrame,
    sdnn_ms: Math.sqrt(sum(nn.map((ms) => (ms - meanMs) ** 2)) / (nn.length - 1)),
    rmssd_ms: Math.sqrt(sum(steps.map((ms) => ms ** 2)) / steps.length),
    pnn50_percent: (100 * steps.filter((ms) => Math.abs(ms) > 50.001).length) / steps.length,
    ventricular_runs: count(/[VF]{3,}/g),
  };
  return { found, labelled };
}
