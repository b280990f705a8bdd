import type { Send } from '../../jobs/index.js';
import { openRecord } from '../../records/open.js';
import type { Interval, RecordHints } from '../../records/record.js';
import type { CalibrationFile } from '../../store/calibration-file.js';
import { type Evaluation, type EvaluationPlan, evaluateRecord } from './evaluate-record.js';
import { startOfScoring } from './fitted-seconds.js';
import { type Note, telling } from './side-by-side.js';

/** For `sideBySide`. */
export const MODULE_URL = import.meta.url;

interface Order {
  readonly path: string;
  readonly hints: Omit<RecordHints, 'warn'>;
  readonly plan: EvaluationPlan;
  readonly stored?: CalibrationFile;
  /** `--from` and `--to`, where they were given. */
  readonly asked: Interval;
}

export function evaluatePath({ path, hints, plan, stored, asked }: Order, send: Send<Note>): Promise<Evaluation> {
  return telling(send, async ({ onProgress, warn, onOpen }) => {
    const record = await openRecord(path, { ...hints, warn });
    onOpen?.(record.files);
    const start = stored && (await startOfScoring(record, stored, asked));
    const found = await evaluateRecord(
      record,
      { ...plan, scoreFromS: start?.fromS ?? plan.scoreFromS },
      onProgress,
      stored,
    );
    return { ...found, warning: found.warning ?? start?.warning };
  });
}
