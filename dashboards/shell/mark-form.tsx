import type { TargetedSubmitEvent, VNode } from 'preact';
import type { Refusal } from '../live/ward.js';

interface MarkFormProps {
  /** The words on its button. */
  action: string;
  placeholder: string;
  disabled?: boolean;
  onMark(text: string): Promise<Refusal>;
}

/** Takes the note of a mark, live or in review. A note that was refused stays in its field. */
export function MarkForm({ action, placeholder, disabled, onMark }: MarkFormProps): VNode {
  async function submit(event: TargetedSubmitEvent<HTMLFormElement>): Promise<void> {
    event.preventDefault();
    const form = event.currentTarget;
    const refusal = await onMark(String(new FormData(form).get('text')).trim() || 'No note');
    if (!refusal) form.reset();
  }
  return (
    <form class="row" onSubmit={submit}>
      <input
        type="text"
        name="text"
        class="grow"
        aria-label="Text of the mark"
        placeholder={placeholder}
        maxLength={200}
        autocomplete="off"
        disabled={disabled}
      />
      <button type="submit" disabled={disabled}>
        {action}
      </button>
    </form>
  );
}
