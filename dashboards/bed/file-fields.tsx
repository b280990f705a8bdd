import type { TargetedSubmitEvent, VNode } from 'preact';
import { EIGHT_LEADS } from '../../calibration/leads.js';
import type { Cause } from '../../src/messages/causes.js';
import type { Hints } from './cart-upload.js';

const UNITS = { uV: 'µV', mV: 'mV', V: 'V' };

/** What the user is asked about a file. */
export interface Questions {
  readonly unit?: true;
  readonly rate?: true;
  /** The file's channels, from which each lead is to be chosen. */
  readonly channels?: readonly string[];
}

/** What would cure a refusal, if anything that the user can enter would. */
export function questionsFor(cause: Cause | undefined): Questions {
  switch (cause?.kind) {
    case 'unit-unknown':
      return { unit: true };
    case 'rate-unknown':
    case 'times-uneven':
      return { rate: true };
    case 'leads-missing':
      return cause.channels.length >= EIGHT_LEADS.length ? { channels: cause.channels } : {};
    default:
      return {};
  }
}

interface FieldsProps {
  asks: Questions;
  isOff: boolean;
  onRetry(hints: Hints): void;
}

/** Asks for what a cart's file does not state. Nothing is chosen beforehand, as a wrong guess would scale every lead. */
export function FileFields({ asks, isOff, onRetry }: FieldsProps): VNode | null {
  const { unit, rate, channels } = asks;
  if (!unit && !rate && !channels) return null;

  function submit(event: TargetedSubmitEvent<HTMLFormElement>): void {
    event.preventDefault();
    const fields = new FormData(event.currentTarget);
    onRetry({
      ...(unit && { unit: `${fields.get('unit')}` }),
      ...(rate && { rate: `${fields.get('rate')}` }),
      ...(channels && { pick: EIGHT_LEADS.map((lead) => `${lead}=${fields.get(lead)}`).join(',') }),
    });
  }
  const choice = (name: string, label: string, options: readonly (readonly [string, string])[]): VNode => (
    <label key={name} class="row">
      {label}
      <select name={name} required>
        <option value="">Choose…</option>
        {options.map(([value, text]) => (
          <option key={value} value={value}>
            {text}
          </option>
        ))}
      </select>
    </label>
  );
  const channelOptions = channels?.map((name) => [name, name] as const);

  return (
    <form class="wrap" onSubmit={submit}>
      {channelOptions && EIGHT_LEADS.map((lead) => choice(lead, `Lead ${lead}`, channelOptions))}
      {rate && (
        <label class="row">
          Samples a second
          <input type="number" name="rate" min={1} step="any" required />
        </label>
      )}
      {unit && choice('unit', 'Unit', Object.entries(UNITS))}
      <button type="submit" class="primary" disabled={isOff}>
        Try again
      </button>
    </form>
  );
}
