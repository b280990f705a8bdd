import type { VNode } from 'preact';
import type { FileFacts } from '../../src/messages/origin.js';
import { inputsOf } from '../live/bed.js';
import type { Refusal } from '../live/ward.js';
import { FormDialog } from '../shell/form-dialog.js';
import { useWard } from '../shell/hooks.js';
import { Facts } from '../shell/parts.js';
import { dateAndClock } from '../shell/words.js';
import type { DialogProps } from './stay-dialogs.js';

interface EarlierProps extends DialogProps {
  facts: FileFacts;
  onConfirm(): void;
}

export function EarlierDialog({ bed, facts, onConfirm, onClose }: EarlierProps): VNode {
  const named = (...parts: (string | undefined)[]): string =>
    [...new Set(parts)].filter(Boolean).join(', ') || 'Not stated';
  const rows = {
    'In this bed': named(bed.status.subject, bed.name),
    'In the file': named(facts.patientId, facts.patientName),
    Taken: facts.startMs === undefined ? 'Not stated' : dateAndClock(facts.startMs),
  };
  return (
    <FormDialog title="Use an earlier ECG?" action="Calibrate" onSubmit={() => void onConfirm()} onClose={onClose}>
      <Facts of={rows} />
      <p>
        The gateway cannot tell whose file this is, and cannot score the result. Any change of the heart since then will
        be hidden. A file from another day gives poor leads.
      </p>
      <label class="field row">
        It is this patient's, and the date is right
        <input type="checkbox" required />
      </label>
    </FormDialog>
  );
}

export function RefitDialog({ bed, onClose }: DialogProps): VNode {
  const ward = useWard();
  const submit = (fields: FormData): Promise<Refusal> =>
    ward.command(bed, { command: 'refit', inputs: fields.getAll('inputs').map(String) });
  return (
    <FormDialog title="Refit a moved patch" action="Refit" onSubmit={submit} onClose={onClose}>
      <p>
        The leads are fitted anew to the stored 12-lead ECG. That works only if the other patches show an unchanged
        heart, and its accuracy cannot be scored. If you moved only one patch, you need not tick it.
      </p>
      <fieldset class="choices short">
        <legend>Moved or replaced</legend>
        {inputsOf(bed.status).map(({ name }) => (
          <label key={name} class="row">
            <input type="checkbox" name="inputs" value={name} /> <bdi>{name}</bdi>
          </label>
        ))}
      </fieldset>
    </FormDialog>
  );
}
