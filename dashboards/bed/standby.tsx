import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Bed } from '../live/bed.js';
import { Button, CommandButton } from '../shell/controls.js';
import { FormDialog } from '../shell/form-dialog.js';
import { useWard } from '../shell/hooks.js';
import type { DialogProps } from './stay-dialogs.js';

const MINUTES = [10, 20, 30, 60, 120, 240];
const USUAL_MINUTES = 20;

function StandbyDialog({ bed, onClose }: DialogProps): VNode {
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
        {MINUTES.map((minutes) => (
          <label key={minutes} class="row">
            <input type="radio" name="minutes" value={minutes} defaultChecked={minutes === USUAL_MINUTES} />
            {minutes < 60 ? `${minutes} min` : `${minutes / 60} h`}
          </label>
        ))}
      </fieldset>
    </FormDialog>
  );
}

/** Begins a standby, or ends the one that is on. */
export function StandbyButton({ bed }: { bed: Bed }): VNode {
  const ward = useWard();
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      {bed.status.standby ? (
        <CommandButton bed={bed} sends={{ command: 'standby', on: false }} done="Equipment alerts are on again.">
          End standby
        </CommandButton>
      ) : (
        <Button disabled={!ward.canCommand(bed) || bed.status.state === 'ended'} onClick={() => setOpen(true)}>
          Standby…
        </Button>
      )}
      {isOpen && <StandbyDialog bed={bed} onClose={() => setOpen(false)} />}
    </>
  );
}
