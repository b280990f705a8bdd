import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Span } from '../../src/messages/review.js';
import { PAGE_MS } from '../paper/printout.js';
import { ownZone } from '../shell/clock.js';
import { Button } from '../shell/controls.js';
import { DownloadDialog, type FileRequest } from '../shell/download.js';
import { FormDialog, type Work } from '../shell/form-dialog.js';
import { NamedSelect } from '../shell/select.js';
import { duration } from '../shell/words.js';
import { stayUrl } from './api.js';
import { PRINT_KINDS, type PrintKind, pagesOf } from './printouts.js';
import type { Review } from './review.js';
import { readTime } from './time-field.js';

const IN_MEMORY_MS = 10 * 60_000;

interface SpanDialogProps {
  review: Review;
  purpose: 'print' | 'download';
  onPrint(pages: VNode[]): void;
  onClose(): void;
}

/** Prints or downloads any span of the stay. */
export function SpanDialog({ review, purpose, onPrint, onClose }: SpanDialogProps): VNode {
  const { clock, t, shown, whole, place } = review;
  const typed = ({ fromMs, toMs }: Span): string[] =>
    [fromMs, toMs].map((ms) => clock.typed(1000 * Math.round(ms / 1000)));
  const near = (lengthMs: number): Span => {
    const fromMs = Math.max(whole.whole.fromMs, t - lengthMs / 2);
    return { fromMs, toMs: Math.max(fromMs + PAGE_MS, Math.min(whole.whole.toMs, fromMs + lengthMs)) };
  };
  const [texts, setTexts] = useState(typed(near(PAGE_MS)));
  const [kind, setKind] = useState<PrintKind>('leads');

  const reads = texts.map((text) => readTime(review, text, t));
  const [fromMs, toMs] = reads.map(({ instants }) => instants[0]);
  const twice = reads.find(({ instants }) => instants.length > 1)?.instants.map(clock.typed);
  const problem =
    reads.find(({ error }) => error)?.error ??
    (twice
      ? `That time came twice. Write ${twice.join(' or ')}.`
      : toMs > fromMs
        ? undefined
        : 'The end must be after the start.');
  const presets = {
    '10 s': near(PAGE_MS),
    '1 min': near(60_000),
    '10 min': near(600_000),
    [place.zoom ? "Timeline's span" : 'Whole stay']: shown.span,
  };

  function choose(span: Span): void {
    setTexts(typed(span));
    setKind(span.toMs - span.fromMs > 60_000 ? 'lines' : 'leads');
  }

  const fields = (
    <>
      <div class="toolbar">
        {Object.entries(presets).map(([name, span]) => (
          <Button key={name} onClick={() => choose(span)}>
            {name}
          </Button>
        ))}
      </div>
      {['From', 'To'].map((name, i) => (
        <label key={name} class="field row">
          {name}
          <input
            type="text"
            value={texts[i]}
            onInput={({ currentTarget }) => setTexts(texts.with(i, currentTarget.value))}
          />
          <small aria-hidden="true">{clock.zone(reads[i].instants[0] ?? t)}</small>
        </label>
      ))}
      <p role="status" class={problem ? 'problem' : 'muted'}>
        {problem ?? duration(toMs - fromMs)}
      </p>
    </>
  );
  const dialog = { isInvalid: problem !== undefined, onClose };
  const fileOf = (format: string): FileRequest => ({
    url: stayUrl(place, 'ecg', { fromMs, toMs }, { format, zone: ownZone() }),
    isLarge: toMs - fromMs > IN_MEMORY_MS,
  });
  const print = async (_: FormData, work: Work): Promise<undefined> =>
    void onPrint(await pagesOf(review, kind, { fromMs, toMs }, work));

  return purpose === 'download' ? (
    <DownloadDialog {...dialog} requestOf={fileOf}>
      {fields}
    </DownloadDialog>
  ) : (
    <FormDialog {...dialog} title="Print the ECG" action="Print" onSubmit={print}>
      {fields}
      <NamedSelect label="Pages" names={PRINT_KINDS} value={kind} onChange={setKind} />
    </FormDialog>
  );
}
