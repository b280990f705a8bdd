import type { VNode } from 'preact';
import type { Bed } from '../live/bed.js';
import { useCommand, useWard } from '../shell/hooks.js';

/** Takes the ward's reference to this bed, or gives it back. */
export function SharedReferenceButton({ bed }: { bed: Bed }): VNode | null {
  const ward = useWard();
  const send = useCommand(bed);
  const { sharedReference, state } = bed.status;
  if (!sharedReference || state === 'ended') return null;
  const { heldBy } = sharedReference;
  const on = heldBy !== bed.id;
  const done = on ? "The ward's reference is at this bed. Put its electrodes on." : "The ward's reference is free.";
  return (
    <button
      type="button"
      disabled={!ward.canCommand(bed)}
      onClick={() => send({ command: 'take-reference', on }, done)}
    >
      {on ? `Bring the reference${heldBy ? ` from ${heldBy}` : ''}` : 'Release the reference'}
    </button>
  );
}
