import type { TargetedSubmitEvent, VNode } from 'preact';
import { useRef } from 'preact/hooks';
import type { Command } from '../../src/messages/commands.js';
import type { Bed } from '../live/bed.js';
import { useWard } from '../shell/hooks.js';

export function CommandsPanel({ bed }: { bed: Bed }): VNode {
  const ward = useWard();
  const confirmation = useRef<HTMLDialogElement>(null);
  const isOff = !ward.canCommand(bed);
  const hasEnded = bed.status.state === 'ended';

  async function send(command: Command, done: string): Promise<boolean> {
    const isDone = await ward.command(bed, command);
    if (isDone) ward.tell(done);
    return isDone;
  }

  async function mark(event: TargetedSubmitEvent<HTMLFormElement>): Promise<void> {
    event.preventDefault();
    const form = event.currentTarget;
    const text = String(new FormData(form).get('text')).trim();
    if (await send({ command: 'mark', text: text || 'No note' }, text ? `Marked: ${text}` : 'Marked.')) form.reset();
  }

  return (
    <section class="panel">
      <h2>
        Commands <small>{ward.session?.role === 'viewer' && 'for operators; you are a viewer'}</small>
      </h2>
      <form class="mark" onSubmit={mark}>
        <input
          type="text"
          name="text"
          aria-label="Text of the mark"
          placeholder="Note, such as chest pain"
          maxLength={200}
          autocomplete="off"
          disabled={isOff}
        />
        <button type="submit" disabled={isOff}>
          Mark
        </button>
      </form>
      <div class="buttons">
        <button
          type="button"
          disabled={isOff || !(hasEnded || bed.hasInputs)}
          onClick={() =>
            send({ command: 'recalibrate' }, hasEnded ? 'A new stay has begun.' : 'Recalibration was requested.')
          }
        >
          {hasEnded ? 'Begin new stay' : 'Recalibrate'}
        </button>
        <button type="button" disabled={isOff || hasEnded} onClick={() => confirmation.current?.showModal()}>
          End stay…
        </button>
      </div>
      <dialog class="confirmation" ref={confirmation} aria-labelledby="end-stay">
        <h3 id="end-stay">
          End the stay of <bdi>{bed.name}</bdi>?
        </h3>
        <p>Monitoring stops, and this calibration can never be used again. The next wearer needs a new one.</p>
        <form method="dialog" class="buttons">
          <button type="submit">Cancel</button>
          <button type="submit" class="danger" onClick={() => send({ command: 'end-stay' }, 'The stay has ended.')}>
            End stay
          </button>
        </form>
      </dialog>
    </section>
  );
}
