import type { Block } from '../../calibration/block.js';

/** One frame's worth of a patient's channels, on the common sample grid. Blocks follow each other without a hole. */
export interface GridBlock {
  /** Unix time at which the first row was taken. */
  readonly timeMs: number;
  /** The input devices' channels, in the order of the configuration. Its width is 0 where there are none. */
  readonly inputs: Block;
  /** The reference devices' channels likewise; absent while none of them has a sample in these rows. */
  readonly reference?: Block;
  /** False while some input's offset against the others is in doubt, as just after a reconnect. */
  readonly synchronised: boolean;
  /** Set on the first block after the wall clock stepped, to the size of the step. */
  readonly clockStepMs?: number;
}
