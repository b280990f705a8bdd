import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Bed } from '../live/bed.js';
import { Button, CommandButton } from '../shell/controls.js';
import { useWard } from '../shell/hooks.js';
import { MarkForm } from '../shell/mark-form.js';
import { Panel } from '../shell/parts.js';
import { SharedReferenceButton } from './shared-reference.js';
import { DischargeDialog, LimitsDialog, StandbyDialog, WearerDialog } from './stay-dialogs.js';

const DIALOGS = { wearer: WearerDialog, limits: LimitsDialog, standby: StandbyDialog, discharge: DischargeDialog };

export function CommandsPanel({ bed }: { bed: Bed }): VNode {
  const ward = useWard();
  const [open, setOpen] = useState<keyof typeof DIALOGS>();
  const Dialog = open && DIALOGS[open];
  const isOff = !ward.canCommand(bed);
  const hasEnded = bed.status.state === 'ended';

  return (
    <Panel title="Commands" note={ward.session?.role === 'viewer' && 'for operators; you are a viewer'}>
      <MarkForm
        action="Mark"
        placeholder="Note, such as chest pain"
        disabled={isOff || hasEnded}
        onMark={(text) => ward.command(bed, { command: 'mark', text }, `Marked: ${text}`)}
      />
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
        {bed.status.standby ? (
          <CommandButton bed={bed} sends={{ command: 'standby', on: false }} done="Equipment alerts are on again.">
            End standby
          </CommandButton>
        ) : (
          <Button disabled={isOff || hasEnded} onClick={() => setOpen('standby')}>
            Standby…
          </Button>
        )}
        <SharedReferenceButton bed={bed} />
      </div>
      {Dialog && <Dialog bed={bed} onClose={() => setOpen(undefined)} />}
    </Panel>
  );
}
