import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { FileFacts } from '../../src/messages/origin.js';
import type { Bed } from '../live/bed.js';
import { dateAndClock } from '../shell/words.js';

interface DialogProps {
  title: string;
  action: string;
  children: ComponentChildren;
  /** Gets the form if the action was chosen. */
  onClose(form?: FormData): void;
}

function Dialog({ title, action, children, onClose }: DialogProps): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  return (
    <dialog class="confirmation cart-dialog" ref={dialog} aria-label={title} onClose={() => onClose()}>
      <h3>{title}</h3>
      <form
        onSubmit={(event) => {
          event.preventDefault();
          onClose(new FormData(event.currentTarget));
        }}
      >
        {children}
        <div class="buttons">
          <button type="button" onClick={() => onClose()}>
            Cancel
          </button>
          <button type="submit">{action}</button>
        </div>
      </form>
    </dialog>
  );
}

export function EarlierDialog({
  bed,
  facts,
  onClose,
}: { bed: Bed; facts: FileFacts } & Pick<DialogProps, 'onClose'>): VNode {
  const named = (...parts: (string | undefined)[]): string =>
    [...new Set(parts)].filter(Boolean).join(', ') || 'Not stated';
  const rows = [
    ['In this bed', named(bed.status.subject, bed.name)],
    ['In the file', named(facts.patientId, facts.patientName)],
    ['Taken', facts.startMs === undefined ? 'Not stated' : dateAndClock(facts.startMs)],
  ];
  return (
    <Dialog title="Use an earlier ECG?" action="Calibrate" onClose={onClose}>
      <dl>
        {rows.map(([term, value]) => (
          <div key={term}>
            <dt>{term}</dt>
            <dd>
              <bdi>{value}</bdi>
            </dd>
          </div>
        ))}
      </dl>
      <p>
        The gateway cannot tell whose file this is, and cannot score the result. Any change of the heart since then will
        be hidden. A file from another day gives poor leads.
      </p>
      <label>
        <input type="checkbox" required /> It is this patient's, and the date is right
      </label>
    </Dialog>
  );
}

export function RefitDialog({ bed, onClose }: { bed: Bed } & Pick<DialogProps, 'onClose'>): VNode {
  const inputs = bed.status.devices.flatMap(({ role, channels }) => (role === 'input' ? channels : []));
  return (
    <Dialog title="Refit to the stored beat?" action="Refit" onClose={onClose}>
      <p>
        Tick what was moved or replaced; a single one is found unaided. The inputs that stayed in place must show an
        unchanged heart. The result has no held-out score.
      </p>
      {inputs.map(({ name }) => (
        <label key={name}>
          <input type="checkbox" name="inputs" value={name} /> <bdi>{name}</bdi>
        </label>
      ))}
    </Dialog>
  );
}
