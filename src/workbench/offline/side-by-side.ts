import type { Job, Send } from '../../jobs/index.js';
import type { Progress } from './signals.js';

/** What the work on one record says on its way. */
export type Note = { readonly progress: number } | { readonly warning: string } | { readonly files: readonly string[] };

interface Listeners {
  readonly onProgress: Progress;
  readonly warn: (text: string) => void;
  /** Is told a record's files, also where the work on it fails, so that no output overwrites one. */
  readonly onOpen?: (files: readonly string[]) => void;
}

type Work<Input, Result> = (input: Input, send: Send<Note>) => Promise<Result>;

/** Results wait for those before them, so only this many records are begun ahead of the one that is due. */
const MOST_AHEAD = 16;

/** Runs the work on one record with listeners that send what they hear, and ends once that has arrived. */
export async function telling<Result>(send: Send<Note>, work: (to: Listeners) => Promise<Result>): Promise<Result> {
  let sent = Promise.resolve();
  const tell = (note: Note): void => {
    sent = send(note);
  };
  return work({
    onProgress: (progress) => tell({ progress }),
    warn: (warning) => tell({ warning }),
    onOpen: (files) => tell({ files }),
  }).finally(() => sent);
}

/**
 * Runs an export of `module` on each input, on several cores, and gives the outcomes in the order of the inputs. A single
 * input stays on this thread, as starting another would only cost time and memory.
 */
export async function* sideBySide<Name extends string, Input, Result>(
  module: Record<Name, Work<Input, Result>> & { MODULE_URL: string },
  name: Name,
  inputs: readonly Input[],
  { onProgress, warn, onOpen }: Listeners,
): AsyncIterable<PromiseSettledResult<Result>> {
  const jobs = inputs.length > 1 ? await import('../../jobs/index.js') : undefined;
  const job = jobs?.defineJob('records', module, name) as Job<Work<Input, Result>> | undefined;
  const stop = new AbortController();
  let done = 0;
  const begin = async (input: Input): Promise<PromiseSettledResult<Result>> => {
    let share = 0;
    const onPart: Send<Note> = async (note) => {
      if ('warning' in note) return warn(note.warning);
      if ('files' in note) return onOpen?.(note.files);
      done += note.progress - share;
      share = note.progress;
      onProgress(done / inputs.length);
    };
    // A signal each, as Node warns of a leak when one has more than ten listeners.
    const signal = AbortSignal.any([stop.signal]);
    const [outcome] = await Promise.allSettled([job ? job(input, { onPart, signal }) : module[name](input, onPart)]);
    if (!signal.aborted) await onPart({ progress: 1 });
    return outcome;
  };
  try {
    const begun: Promise<PromiseSettledResult<Result>>[] = [];
    for (const input of inputs) if (begun.push(begin(input)) > MOST_AHEAD) yield* begun.splice(0, 1);
    yield* begun;
    onProgress(1);
  } finally {
    stop.abort();
  }
}
