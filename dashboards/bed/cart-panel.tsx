import type { ComponentChildren, TargetedDragEvent, VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { FileFacts } from '../../src/messages/origin.js';
import type { Bed } from '../live/bed.js';
import type { RefusedError } from '../live/http.js';
import { Button, CommandButton } from '../shell/controls.js';
import { useWard } from '../shell/hooks.js';
import { Icon } from '../shell/icon.js';
import { clock } from '../shell/words.js';
import { EarlierDialog, RefitDialog } from './cart-dialogs.js';
import { calibrateFrom, compareWith, type Hints, inspect, takeSimulatedEcg, type Upload } from './cart-upload.js';
import { FileFields, type Questions, questionsFor } from './file-fields.js';

/** Takes a file that is dropped on an element. */
const dropping = (onFile: (file: File) => void) => ({
  onDrop(event: TargetedDragEvent<HTMLElement>): void {
    event.preventDefault();
    event.stopPropagation();
    const file = event.dataTransfer?.files[0];
    if (file) onFile(file);
  },
});

interface ChooserProps {
  class?: string;
  disabled: boolean;
  children: ComponentChildren;
  onFile(file: File): void;
}

/** A button that takes a file, by a drop or from the system's dialog. */
function Chooser({ children, onFile, ...button }: ChooserProps): VNode {
  const input = useRef<HTMLInputElement>(null);
  const take = (file?: File): void => {
    if (file && !button.disabled) onFile(file);
    // Or the same file could not be chosen twice.
    if (input.current) input.current.value = '';
  };
  return (
    <>
      <Button {...button} {...dropping(take)} onClick={() => input.current?.click()}>
        {children}
      </Button>
      <input type="file" hidden ref={input} onChange={({ currentTarget }) => take(currentTarget.files?.[0])} />
    </>
  );
}

/** Why something was not used. */
interface Failure {
  readonly text: string;
  readonly fileName?: string;
  readonly atMs?: number;
  /** How many this page has had in a row, so that one like the last is seen to be new. */
  readonly count?: number;
  readonly asks?: Questions;
  retry?(hints: Hints): void;
}

function Refusal({ text, fileName, atMs, count = 1, asks = {}, retry, isOff }: Failure & { isOff: boolean }): VNode {
  return (
    <section class="next-step bad refusal">
      <div key={count} role="alert">
        <h2 class="row">
          <Icon name="blocked" />
          <span>
            Not used{fileName && ': '}
            <bdi>{fileName}</bdi>{' '}
            <small>{[count > 1 && `try ${count}`, atMs && `at ${clock(atMs)}`].filter(Boolean).join(' ')}</small>
          </span>
        </h2>
        <p>{text}</p>
      </div>
      {retry && <FileFields asks={asks} isOff={isOff} onRetry={retry} />}
    </section>
  );
}

/** The ways to calibrate without a wired reference, under the latest refusal. The guide's first line shows their progress. */
export function CartPanel({ bed }: { bed: Bed }): VNode {
  const ward = useWard();
  const { calibrationWanted, calibrating, recording, demo, refusal } = bed.status;
  const [doing, setDoing] = useState<string>();
  const [failure, setFailure] = useState<Failure>();
  const [earlier, setEarlier] = useState<{ upload: Upload; facts: FileFacts }>();
  const [compared, setCompared] = useState<string>();
  const [isRefitting, setRefitting] = useState(false);
  const isOff = !ward.canCommand(bed) || doing !== undefined || calibrating?.method !== undefined;
  // A later outcome, from whichever page, takes the place of this page's.
  useEffect(
    () => setFailure((last) => (last?.text === refusal ? last : undefined)),
    [refusal, bed.calibration?.createdAt],
  );

  /** The questions about a file add up, so that an answer that was wrong can be changed. */
  async function work(
    verb: string,
    upload: Upload,
    job: (upload: Upload) => Promise<unknown>,
    asked: Questions = {},
  ): Promise<void> {
    const { file } = upload;
    setDoing(`${verb} ${file.name}…`);
    setCompared(undefined);
    try {
      await job(upload);
      setFailure(undefined);
    } catch (error) {
      const { message: text, cause } = error as RefusedError;
      const asks = { ...asked, ...questionsFor(cause) };
      const retry = (hints: Hints): void => void work(verb, { file, hints }, job, asks);
      setFailure((last) => ({
        text,
        fileName: file.name,
        atMs: bed.timeMs,
        count: (last?.count ?? 0) + 1,
        asks,
        retry,
      }));
    }
    setDoing(undefined);
  }

  const send = (upload: Upload, isEarlier = false): Promise<void> =>
    work('Working on', upload, (each) => calibrateFrom(bed, each, isEarlier));
  const ask = (file: File): Promise<void> =>
    work('Reading', { file }, async (upload) => setEarlier({ upload, facts: await inspect(bed, upload) }));
  const compare = (file: File): Promise<void> =>
    work('Comparing', { file }, async (upload) => setCompared(await compareWith(bed, upload)));
  async function simulate(): Promise<void> {
    setDoing('The simulated cart is taking its 10 s…');
    const file = await takeSimulatedEcg(bed).catch(({ message }: Error) => setFailure({ text: message }));
    setDoing(undefined);
    if (file) await send({ file });
  }
  const lastRefusedMs = bed.events.find((event) => event.type === 'calibration' && !event.accepted)?.t;
  const shown: Failure | undefined = failure ?? (refusal ? { text: refusal, atMs: lastRefusedMs } : undefined);

  return (
    <>
      {shown && <Refusal key={shown.fileName} {...shown} isOff={isOff} />}
      <section
        class="panel cart wrap"
        aria-label="From a 12-lead file"
        {...dropping((file) => isOff || send({ file }))}
      >
        {calibrationWanted || recording ? (
          <Chooser class="drop" disabled={isOff} onFile={(file) => send({ file })}>
            <b>Take a 12-lead ECG now, then drop its file here</b>
            <small>Or press to choose it: DICOM, aECG, MUSE, Philips, SCP, EDF or CSV. Leave the patches on.</small>
          </Chooser>
        ) : (
          <CommandButton bed={bed} sends={{ command: 'recalibrate' }} class="drop" disabled={isOff}>
            <b>Calibrate again from a 12-lead ECG</b>
            <small>Press this before you take it, so that the inputs are kept.</small>
          </CommandButton>
        )}
        <div class="buttons">
          <Chooser disabled={isOff} onFile={ask}>
            Use an earlier ECG…
          </Chooser>
          <Button disabled={isOff || !bed.status.canRefit} onClick={() => setRefitting(true)}>
            Refit a moved patch…
          </Button>
          <Chooser disabled={isOff || !bed.calibration} onFile={compare}>
            Compare with a new ECG…
          </Chooser>
          {demo && 'moved-patch' in demo && (
            <Button disabled={isOff} onClick={simulate}>
              Try a simulated cart
            </Button>
          )}
        </div>
        <p role="status">{doing ?? compared}</p>
        {earlier && (
          <EarlierDialog
            bed={bed}
            facts={earlier.facts}
            onConfirm={() => send(earlier.upload, true)}
            onClose={() => setEarlier(undefined)}
          />
        )}
        {isRefitting && <RefitDialog bed={bed} onClose={() => setRefitting(false)} />}
      </section>
    </>
  );
}
