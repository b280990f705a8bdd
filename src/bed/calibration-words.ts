import { limitedViewAdvice } from '../../calibration/coverage.js';
import type { CalibrationReport } from '../messages/status.js';

type Verdict = Pick<CalibrationReport, 'warnings' | 'limitedView' | 'leastSeen'>;

/** What to know and do while the reference is still on. */
export function nextStepOf({ warnings = [], limitedView, leastSeen }: Verdict): string {
  const caveats = [...warnings, ...(limitedView ? [limitedViewAdvice(leastSeen)] : [])];
  return [
    ...caveats,
    caveats.length > 0 ? 'Otherwise you can remove the reference.' : 'You can remove the reference.',
  ].join(' ');
}
