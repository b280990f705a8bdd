import type { Comparison } from './comparison.js';
import type { CalibrationReport } from './status.js';

/** I, II and V1 to V6, in µV. */
type Leads = (number | null)[][];

/** Some seconds that were fitted on. Of an earlier file, `measured` repeats its averaged beat. */
export interface Overlay {
  readonly rateHz: number;
  readonly measured: Leads;
  readonly derived: Leads;
}

/** The answer to a 12-lead file that has been calibrated from. */
export interface UploadResult extends CalibrationReport {
  readonly overlay: Overlay;
}

/** The answer to a 12-lead file that the calibration in use has been compared with. */
export interface CompareResult extends Comparison {
  readonly referenceAt: number;
  /** When that calibration was made. */
  readonly createdAt: number;
  readonly text: string;
  readonly overlay: Overlay;
}
