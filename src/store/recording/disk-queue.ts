import { writeFault } from '../../records/atomic.js';
import type { EdfHeader } from '../../records/edf/header.js';
import type { RecordingFolder } from './folder.js';

/** Over two minutes of one patient. */
const MAX_WAITING_BYTES = 4e6;

/** One file on its way to the disk. After a failure, the rest of it is dropped. */
export interface Take {
  header: EdfHeader;
  readonly startMs: number;
  hasFailed?: boolean;
}

/** Runs the writes in order behind the pipeline's back, and reports how each went. */
export class DiskQueue {
  readonly #store: RecordingFolder;
  readonly #onResult: (take: Take, fault?: string) => void;
  #last: Promise<void>;
  #waitingBytes = 0;

  constructor(store: RecordingFolder, onResult: (take: Take, fault?: string) => void, after = Promise.resolve()) {
    this.#store = store;
    this.#onResult = onResult;
    this.#last = after;
  }

  /** Settles when everything asked for so far is done. */
  get idle(): Promise<void> {
    return this.#last;
  }

  put(take: Take, record: Buffer, index: number): void {
    if (this.#waitingBytes > MAX_WAITING_BYTES) {
      this.#onResult(take, 'the disk does not keep up. Check it, or record fewer patients on it');
      return;
    }
    this.#waitingBytes += record.length;
    this.#then(take, async () => {
      this.#waitingBytes -= record.length;
      if (take.hasFailed) return;
      if (this.#store.isOpen) await this.#store.put(record, index);
      else await this.#store.begin(take.header, take.startMs, record);
      this.#onResult(take);
    });
  }

  end(take: Take): void {
    this.#then(take, () => this.#store.end());
  }

  #then(take: Take, job: () => Promise<void>): void {
    this.#last = this.#last.then(job).catch((error: Error) => {
      if (take.hasFailed) return;
      take.hasFailed = true;
      this.#onResult(take, writeFault(error));
    });
  }
}
