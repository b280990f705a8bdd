import type { ComponentChildren, TargetedSubmitEvent, VNode } from 'preact';
import { useId, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { useWard } from './hooks.js';

interface FormDialogProps {
  title: ComponentChildren;
  /** The word on the button that sends it. */
  action: string;
  isDangerous?: boolean;
  /** What this form calls the keys that a refusal may name. */
  labels?: Readonly<Record<string, string>>;
  /** Resolves to whether it was carried out. If not, the dialog stays, with what was typed and the reason. */
  onSubmit(fields: FormData): Promise<boolean>;
  onClose(): void;
  children: ComponentChildren;
}

/** A modal form, open for as long as it is rendered. */
export function FormDialog({
  title,
  action,
  isDangerous,
  labels = {},
  onSubmit,
  onClose,
  children,
}: FormDialogProps): VNode {
  const ward = useWard();
  const dialog = useRef<HTMLDialogElement>(null);
  const [refusal, setRefusal] = useState<string>();
  const id = useId();
  useLayoutEffect(() => dialog.current?.showModal(), []);

  async function submit(event: TargetedSubmitEvent<HTMLFormElement>): Promise<void> {
    event.preventDefault();
    if (await onSubmit(new FormData(event.currentTarget))) dialog.current?.close();
    else
      setRefusal(
        ward.notice?.text.replace(/\w+/g, (word) => (Object.hasOwn(labels, word) ? `“${labels[word]}”` : word)),
      );
  }

  return (
    <dialog class="confirmation" ref={dialog} aria-labelledby={id} onClose={onClose}>
      <h3 id={id}>{title}</h3>
      <form onSubmit={submit}>
        {children}
        {refusal && <p role="alert">{refusal}</p>}
        <div class="buttons">
          <button type="button" onClick={() => dialog.current?.close()}>
            Cancel
          </button>
          <button type="submit" class={isDangerous ? 'danger' : 'primary'}>
            {action}
          </button>
        </div>
      </form>
    </dialog>
  );
}
