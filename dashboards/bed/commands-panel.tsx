import type { TargetedSubmitEvent, VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Bed } from '../live/bed.js';
import { Button, CommandButton } from '../shell/controls.js';
import { useWard } from '../shell/hooks.js';
import { Panel } from '../shell/parts.js';
import { SharedReferenceButton } from './shared-reference.js';
import { StandbyButton } from './standby.js';
import { DischargeDialog, LimitsDialog, WearerDialog } from './stay-dialogs.js';

const DIALOGS = { wearer: WearerDialog, limits: LimitsDialog, discharge: DischargeDialog };

export function CommandsPanel({ bed }: { bed: Bed }): VNode {
  const ward = useWard();
  const [open, setOpen] = useState<keyof typeof DIALOGS>();
  const Dialog = open && DIALOGS[open];
  const isOff = !ward.canCommand(bed);
  const hasEnded = bed.status.state === 'ended';

  async function mark(event: TargetedSubmitEvent<HTMLFormElement>): Promise<void> {
    event.preventDefault();
    const form = event.currentTarget;
    const text = String(new FormData(form).get('text')).trim();
    const refusal = await ward.command(
      bed,
      { command: 'mark', text: text || 'No note' },
      text ? `Marked: ${text}` : 'Marked.',
    );
    if (!refusal) form.reset();
  }

  return (
    <Panel title="Commands" note={ward.session?.role === 'viewer' && 'for operators; you are a viewer'}>
      <form class="row" onSubmit={mark}>
        <input
          type="text"
          name="text"
          class="grow"
          aria-label="Text of the mark"
          placeholder="Note, such as chest pain"
          maxLength={200}
          autocomplete="off"
          disabled={isOff || hasEnded}
        />
        <button type="submit" disabled={isOff || hasEnded}>
          Mark
        </button>
      </form>
      <div class="buttons">
        <Button class={hasEnded ? 'primary' : ''} disabled={isOff} onClick={() => setOpen('wearer')}>
          {bed.status.subject === undefined ? 'Admit…' : 'Correct…'}
        </Button>
        <Button disabled={isOff || hasEnded} onClick={() => setOpen('discharge')}>
          Discharge…
        </Button>
        <Button disabled={isOff || !bed.status.limits} onClick={() => setOpen('limits')}>
          Limits, recording…
        </Button>
        <CommandButton
          bed={bed}
          sends={{ command: 'recalibrate' }}
          done="Recalibration was requested."
          disabled={hasEnded || !bed.hasInputs}
        >
          Recalibrate
        </CommandButton>
        <StandbyButton bed={bed} />
        <SharedReferenceButton bed={bed} />
      </div>
      {Dialog && <Dialog bed={bed} onClose={() => setOpen(undefined)} />}
    </Panel>
  );
}
