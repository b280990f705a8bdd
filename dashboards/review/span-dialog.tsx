import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Span } from '../../src/messages/review.js';
import { Select } from '../shell/select.js';
import { duration } from '../shell/words.js';
import { ask, stayUrl } from './api.js';
import { PAGE_MS, PRINT_KINDS, pagesOf } from './printouts.js';
import type { Review } from './review.js';
import { readTime } from './time-field.js';

const FORMATS = {
  csv: 'CSV',
  wfdb: 'WFDB',
  edf: 'EDF+',
  bdf: 'BDF+',
  dicom: 'DICOM ECG',
  fhir: 'FHIR Observation',
} as const;
/** A longer download goes straight to the disk, and not through this page's memory. */
const IN_MEMORY_MS = 10 * 60_000;

const keysOf = <Key extends string>(object: Record<Key, unknown>): Key[] => Object.keys(object) as Key[];

/** Asks first, so that a refusal is shown in words and not saved as the file. */
export async function download(url: string, isLong: boolean, signal?: AbortSignal): Promise<void> {
  const response = await ask(url, signal);
  const link = document.createElement('a');
  link.download = /filename="([^"]+)"/.exec(response.headers.get('content-disposition') ?? '')?.[1] ?? '';
  if (isLong) await response.body?.cancel();
  link.href = isLong ? url : URL.createObjectURL(await response.blob());
  link.click();
  setTimeout(URL.revokeObjectURL, 60_000, link.href);
}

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
  const dialog = useRef<HTMLDialogElement>(null);
  const stop = useRef(new AbortController());
  const [texts, setTexts] = useState(typed(near(PAGE_MS)));
  const [format, setFormat] = useState<keyof typeof FORMATS>('csv');
  const [kind, setKind] = useState<keyof typeof PRINT_KINDS>('leads');
  const [work, setWork] = useState<{ progress?: number; error?: string }>();
  useLayoutEffect(() => {
    dialog.current?.showModal();
    return () => stop.current.abort();
  }, []);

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
  const isBusy = work !== undefined && work.error === undefined;
  const presets = {
    '10 s': near(PAGE_MS),
    '1 min': near(60_000),
    '10 min': near(600_000),
    [place.zoom ? "Timeline's span" : 'Whole stay']: shown.span,
  };

  async function carryOut(): Promise<void> {
    const { signal } = stop.current;
    const span = { fromMs, toMs };
    if (purpose === 'download')
      return download(stayUrl(place, 'ecg', span, { format }), toMs - fromMs > IN_MEMORY_MS, signal);
    onPrint(await pagesOf(review, kind, span, { signal, onProgress: (progress) => setWork({ progress }) }));
  }
  function submit(event: Event): void {
    event.preventDefault();
    setWork({});
    carryOut().then(
      () => dialog.current?.close(),
      (error) => setWork({ error: error.message }),
    );
  }
  function choose(span: Span): void {
    setTexts(typed(span));
    setKind(span.toMs - span.fromMs > 60_000 ? 'lines' : 'leads');
  }

  return (
    <dialog ref={dialog} class="confirmation span-dialog" aria-labelledby="span-title" onClose={onClose}>
      <form onSubmit={submit}>
        <h3 id="span-title">{purpose === 'print' ? 'Print a span' : 'Download a span'}</h3>
        <div class="toolbar">
          {Object.entries(presets).map(([name, span]) => (
            <button key={name} type="button" onClick={() => choose(span)}>
              {name}
            </button>
          ))}
        </div>
        {['From', 'To'].map((name, i) => (
          <label key={name}>
            {name}
            <input
              type="text"
              value={texts[i]}
              onInput={({ currentTarget }) => setTexts(texts.with(i, currentTarget.value))}
            />
            <span class="muted" aria-hidden="true">
              {clock.zone(reads[i].instants[0] ?? t)}
            </span>
          </label>
        ))}
        {purpose === 'print' ? (
          <Select
            label="Pages"
            value={kind}
            values={keysOf(PRINT_KINDS)}
            wording={(each) => PRINT_KINDS[each].name}
            onChange={setKind}
          />
        ) : (
          <Select
            label="Format"
            value={format}
            values={keysOf(FORMATS)}
            wording={(each) => FORMATS[each]}
            onChange={setFormat}
          />
        )}
        <p role="status" class={(problem ?? work?.error) ? 'problem' : 'muted'}>
          {problem ?? work?.error ?? duration(toMs - fromMs)}
          {isBusy && <progress aria-label="Preparing" value={work.progress} />}
        </p>
        <div class="buttons">
          <button type="button" onClick={() => dialog.current?.close()}>
            Cancel
          </button>
          <button type="submit" class="primary" disabled={isBusy || problem !== undefined}>
            {purpose === 'print' ? 'Print' : 'Download'}
          </button>
        </div>
      </form>
    </dialog>
  );
}
