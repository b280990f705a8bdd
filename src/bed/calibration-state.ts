import type { Method } from '../messages/origin.js';
import type { PatientStatus } from '../messages/status.js';
import type { Attempt } from '../pipeline/calibrator.js';

/** One try at a calibration, from its first signal until its model has taken over the stream. */
export interface Task {
  readonly method: Method;
  /** Who sent its file. */
  readonly by?: string;
  /** Beside a wired reference, which try this is since the last request. */
  readonly number: number;
  readonly stop: AbortController;
  /** Whether a calibration is still wanted once this try is over. */
  isWanted: boolean;
}

/** What a wearer's calibration is doing. The one in use, if any, stays in use throughout. */
export type CalibrationState =
  | { readonly phase: 'unavailable'; readonly reason: string }
  | { readonly phase: 'idle' }
  /** A wired one or a 12-lead file. The inputs are kept meanwhile, for the file to be found in. */
  | { readonly phase: 'waiting'; readonly for: 'reference'; readonly failedTries: number }
  | { readonly phase: 'collecting'; readonly task: Task; readonly attempt: Attempt }
  | { readonly phase: 'searching'; readonly task: Task; readonly share: number }
  /** A file or a stored beat is at hand, and needs some seconds of steady inputs. */
  | { readonly phase: 'waiting'; readonly for: 'contact'; readonly task: Task; readonly share: number }
  | { readonly phase: 'fitting' | 'storing' | 'taking over'; readonly task: Task };

export const WANTED = { phase: 'waiting', for: 'reference', failedTries: 0 } as const satisfies CalibrationState;

export const taskOf = (state: CalibrationState): Task | undefined => ('task' in state ? state.task : undefined);

/** Whether a calibration has been asked for and none accepted since. */
export const isWanted = (state: CalibrationState): boolean => taskOf(state)?.isWanted ?? state.phase === 'waiting';

/** Where a task leaves the calibration when it is over. */
export function stateAfter({ isWanted, method, number }: Task): CalibrationState {
  return isWanted ? { ...WANTED, failedTries: method === 'wired' ? number : 0 } : { phase: 'idle' };
}

/** The state as the status publishes it. */
export function progressOf(state: CalibrationState): PatientStatus['calibrating'] {
  if (!('task' in state)) return null;
  const { method, number } = state.task;
  const at = (
    phase: NonNullable<PatientStatus['calibrating']>['phase'],
    share: number,
  ): PatientStatus['calibrating'] => ({
    phase,
    progress: Math.round(100 * share) / 100,
    attempt: number,
    ...(method !== 'wired' && { method }),
  });
  switch (state.phase) {
    case 'collecting':
      return at(state.attempt.part, state.attempt.share);
    case 'searching':
      return at('searching', state.share);
    case 'waiting':
      return at('collecting', state.share);
    default:
      return at('fitting', 1);
  }
}
