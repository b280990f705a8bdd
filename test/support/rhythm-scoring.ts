import { rowsOf } from '../../calibration/block.js';
import { readAnnotations } from './annotations.js';
import { monitor } from './arrhythmias.js';

/** A ventricular episode must raise an alert if it lasts this long at over 100 a minute. */
const SUSTAINED_S = 8;
const WITHIN_S = 15;

/** The episodes of ventricular tachycardia and flutter that a record's own rhythm annotations mark. */
function ventricularEpisodes(annotations, rateHz: number, endS: number) {
  const changes = annotations.filter(({ symbol }) => symbol === '+');
  return changes.flatMap(({ sample, note }, i) => {
    if (!/^\((VT|VF)/.test(note)) return [];
    const [fromS, toS] = [sample / rateHz, (changes[i + 1]?.sample ?? endS * rateHz) / rateHz];
    const beats = annotations.filter((each) => each.isBeat && each.sample >= sample && each.sample < toS * rateHz);
    const isFast = note !== '(VT' || (60 * beats.length) / (toS - fromS) > 100;
    return { fromS, toS, isSustained: isFast && toS - fromS >= SUSTAINED_S };
  });
}

/** Whether the annotated beats of the 15 s before an alert bear it out, by the default limits. */
function isBorneOut({ kind, atS }, trueS: number[]) {
  const beatsS = trueS.filter((timeS) => timeS > atS - WITHIN_S && timeS < atS + 2);
  const spansS = (count: number) => beatsS.slice(count).map((timeS, i) => timeS - beatsS[i]);
  if (kind === 'pause') return spansS(1).some((spanS) => spanS >= 3);
  if (kind === 'rate-extreme-low') return spansS(3).some((spanS) => spanS > 3 * 2);
  return kind === 'rate-extreme-high' && spansS(16).some((spanS) => spanS < 16 / 3);
}

/** Scores the high-priority alerts on a signal against the annotations of the record that it was made from. */
export function scoreAlerts({ path, block, rateHz, trueS }, signal = block) {
  const endS = rowsOf(block) / rateHz;
  const episodes = ventricularEpisodes(readAnnotations(`${path}.atr`), rateHz, endS);
  const alerts = monitor(signal, rateHz).alerts.filter(({ priority }) => priority === 'high');
  const delaysS = episodes
    .filter(({ isSustained }) => isSustained)
    .map(({ fromS, toS }) => {
      const alert = alerts.find(({ atS, untilS }) => untilS > fromS && atS < toS + WITHIN_S);
      return Math.max(0, (alert?.atS ?? Number.POSITIVE_INFINITY) - fromS);
    });
  const falseAlerts = alerts.filter(
    (alert) =>
      !isBorneOut(alert, trueS) && !episodes.some(({ fromS, toS }) => alert.atS > fromS && alert.atS < toS + WITHIN_S),
  );
  return { hours: endS / 3600, delaysS, falseAlerts };
}
