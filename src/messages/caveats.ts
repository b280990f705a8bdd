import { describeOrigin } from './calibration-method.js';
import type { CalibrationReport } from './status.js';

export const LIMITED_VIEW = 'The view is limited: the derived leads may miss or misplace a change of the heart.';

/** What a reader of derived leads must know. `calibration` is the one that they were derived by, if any. */
export function caveatsOf(
  limitedView: boolean | undefined,
  calibration?: Pick<CalibrationReport, 'method' | 'referenceAt' | 'warnings' | 'limitedView'>,
): string[] {
  return [
    ...((limitedView ?? calibration?.limitedView) ? [LIMITED_VIEW] : []),
    ...(calibration ? [describeOrigin(calibration), ...(calibration.warnings ?? [])] : []),
  ];
}
