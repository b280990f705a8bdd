import type { VNode } from 'preact';
import type { Entry } from '../../src/messages/review.js';
import { ask } from '../live/http.js';
import type { Refusal } from '../live/ward.js';
import { Button } from '../shell/controls.js';
import { useWard } from '../shell/hooks.js';
import { MarkForm } from '../shell/mark-form.js';
import { titleOf } from '../shell/words.js';
import { stayUrl } from './api.js';
import type { Review } from './review.js';

/** An episode counts as on view from this long before its onset. */
const NEAR_MS = 1000;

/** Lets an operator mark the instant on view, and reject the episodes there or take that back. */
export function Amend({ review }: { review: Review }): VNode | null {
  const ward = useWard();
  const { place, shown, clock, t } = review;
  if (ward.session?.role !== 'operator' || ward.session.archive) return null;
  const episodes = shown.entries.filter(
    (entry) => entry.episode && entry.endMs !== undefined && t >= entry.t - NEAR_MS && t <= entry.endMs,
  );

  async function store(leaf: string, body: object, done: string): Promise<Refusal> {
    const refusal = await ask(stayUrl(place, leaf), { method: 'POST', body: JSON.stringify(body) }).then(
      () => void review.refresh(),
      ({ message }: Error) => message,
    );
    ward.tell(refusal ?? done, refusal !== undefined);
    return refusal;
  }
  const mark = (text: string): Promise<Refusal> =>
    store('marks', { t: Math.round(t), text }, `Marked at ${clock.time(t)}: ${text}`);
  const judge = ({ id, t: from, rejectedBy }: Entry): Promise<Refusal> =>
    store(
      'verdicts',
      { id, t: Math.round(from), rejected: !rejectedBy },
      rejectedBy ? 'The episode counts again.' : 'The episode no longer counts in the report.',
    );

  return (
    <>
      <MarkForm action={`Mark ${clock.time(t)}`} placeholder="Note" onMark={mark} />
      {episodes.map((entry) => (
        <Button key={entry.id} onClick={() => judge(entry)}>
          {entry.rejectedBy ? 'Restore' : 'Reject'}: {titleOf(entry)}, {clock.time(entry.t)}
        </Button>
      ))}
    </>
  );
}
