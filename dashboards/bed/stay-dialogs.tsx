import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { alsoInBeds } from '../../src/messages/caveats.js';
import { type LimitKey, limitWords } from '../../src/messages/limit-words.js';
import type { Bed } from '../live/bed.js';
import type { Refusal } from '../live/ward.js';
import { FormDialog } from '../shell/form-dialog.js';
import { useWard } from '../shell/hooks.js';
import { isolated } from '../shell/words.js';

export interface DialogProps {
  bed: Bed;
  onClose(): void;
}

export function SubjectElsewhere({ bed, subject }: { bed: Bed; subject?: string }): VNode | null {
  const others = useWard().othersWith(subject, bed);
  return others.length === 0 ? null : (
    <p role="alert">
      <span class="problem">{alsoInBeds(others)}</span>
    </p>
  );
}

export function WearerDialog({ bed, onClose }: DialogProps): VNode {
  const ward = useWard();
  const [{ subject, name }] = useState(bed.status);
  const isCorrection = subject !== undefined;
  const [typed, setTyped] = useState(subject);
  const submit = async (fields: FormData): Promise<Refusal> => {
    if (bed.status.subject !== subject || bed.status.name !== name) {
      const now = [...new Set([bed.status.subject, bed.name])].flatMap((text) => (text ? isolated(text) : []));
      return `Someone has just changed this stay to ${now.join(', ')}. Cancel, and look at it again.`;
    }
    const wearer = { subject: String(fields.get('subject')), name: String(fields.get('name')) };
    return isCorrection
      ? ward.command(bed, { command: 'amend', ...wearer }, 'The stay has been corrected.')
      : ward.command(bed, { command: 'admit', ...wearer }, 'The wearer has been admitted.');
  };
  return (
    <FormDialog
      title={isCorrection ? 'Correct this stay' : `Admit a wearer to ${bed.id}`}
      action={isCorrection ? 'Correct' : 'Admit'}
      onSubmit={submit}
      onClose={onClose}
    >
      {bed.status.state !== 'ended' && (
        <p>This names whoever wears the patches now, and keeps their calibration. For someone new, discharge first.</p>
      )}
      <label class="field row">
        Subject id
        <input
          type="text"
          name="subject"
          defaultValue={subject}
          onInput={({ currentTarget }) => setTyped(currentTarget.value.trim())}
          required
          maxLength={64}
          autocomplete="off"
        />
      </label>
      <label class="field row">
        Name (optional)
        <input type="text" name="name" defaultValue={name} maxLength={100} autocomplete="off" />
      </label>
      <SubjectElsewhere bed={bed} subject={typed} />
    </FormDialog>
  );
}

/** The limits that a nurse would set. The others are left to the configuration and to `set-limits`. */
const LIMITS: readonly LimitKey[] = [
  'rateHighBpm',
  'rateLowBpm',
  'rateExtremeHighBpm',
  'rateExtremeLowBpm',
  'pauseSeconds',
  'stShiftUv',
  'qtcHighMs',
  'qtcRiseMs',
];

const perUnitOf = (key: string): number => limitWords(key).perUnit;

export function LimitsDialog({ bed, onClose }: DialogProps): VNode {
  const ward = useWard();
  const [{ limits = {}, recordingWanted }] = useState(bed.status);
  const keys = LIMITS.filter((key) => key in limits);

  async function submit(fields: FormData): Promise<Refusal> {
    const typed = (key: string): number | null =>
      fields.get(key) === '' ? null : Number((Number(fields.get(key)) * perUnitOf(key)).toFixed(3));
    const changes = keys.filter((key) => typed(key) !== limits[key]).map((key) => [key, typed(key)]);
    const on = fields.has('recording');
    const done = 'The settings of this stay are stored.';
    return (
      (changes.length > 0
        ? await ward.command(bed, { command: 'set-limits', limits: Object.fromEntries(changes) }, done)
        : undefined) ??
      (on === recordingWanted ? undefined : await ward.command(bed, { command: 'set-recording', on }, done))
    );
  }

  return (
    <FormDialog title="Alert limits and recording" action="Store" onSubmit={submit} onClose={onClose}>
      <p>For this stay only. An empty limit switches its alert off.</p>
      {keys.map((key) => (
        <label key={key} class="field row">
          {limitWords(key).label} ({limitWords(key).unit})
          <input
            type="number"
            step="any"
            name={key}
            placeholder="off"
            defaultValue={limits[key] === null ? '' : limits[key] / perUnitOf(key)}
          />
        </label>
      ))}
      <label class="field row">
        Record the ECG
        <input type="checkbox" name="recording" defaultChecked={recordingWanted} />
      </label>
    </FormDialog>
  );
}

export function DischargeDialog({ bed, onClose }: DialogProps): VNode {
  const ward = useWard();
  return (
    <FormDialog
      title={
        <>
          Discharge <bdi>{bed.name}</bdi>?
        </>
      }
      action="Discharge"
      isDangerous
      onSubmit={() => ward.command(bed, { command: 'end-stay' }, 'The stay has ended.')}
      onClose={onClose}
    >
      <p>Monitoring stops, and this calibration can never be used again. The stay can still be reviewed.</p>
    </FormDialog>
  );
}

const STANDBY_MINUTES = [10, 20, 30, 60, 120, 240];
const USUAL_MINUTES = 20;

export function StandbyDialog({ bed, onClose }: DialogProps): VNode {
  const ward = useWard();
  return (
    <FormDialog
      title={
        <>
          Put <bdi>{bed.name}</bdi> on standby?
        </>
      }
      action="Start standby"
      onSubmit={(fields) => ward.command(bed, { command: 'standby', minutes: Number(fields.get('minutes')) })}
      onClose={onClose}
    >
      <p>
        For a shower or an X-ray: lost devices and loose electrodes raise no alert. It ends by itself when the signal
        returns, and alerts if the time is up before that.
      </p>
      <fieldset class="choices short">
        <legend>For at most</legend>
        {STANDBY_MINUTES.map((minutes) => (
          <label key={minutes} class="row">
            <input type="radio" name="minutes" value={minutes} defaultChecked={minutes === USUAL_MINUTES} />
            {minutes < 60 ? `${minutes} min` : `${minutes / 60} h`}
          </label>
        ))}
      </fieldset>
    </FormDialog>
  );
}
