import { readFile } from 'node:fs/promises';
import { z } from 'zod';
import type { Cancel } from '../../../drivers/time.js';
import { idSchema } from '../../messages/ids.js';
import { statOf } from '../../records/files.js';
import type { Context } from '../context.js';
import { fromJson } from '../json.js';
import { LIMITS } from '../limits.js';
import { SpoolFile } from './spool-file.js';

const HEADER = { format: 'leadgate-events', version: 1 };
const TIDY_MS = 60_000;
/** How long after it happened a delivered event is kept for a station that missed it. */
const CATCH_UP_MS = 3_600_000;

const eventLineSchema = z.object({ n: z.int(), patient: idSchema, event: z.looseObject({}) });

interface SpooledEvent {
  /** Rises with each event. It is the Unix time in ms where it can be, so that it also rises after a lost file. */
  readonly n: number;
  readonly patient: string;
  readonly json: string;
}

const lineOf = ({ n, patient, json }: SpooledEvent): string => `{"n":${n},"patient":"${patient}","event":${json}}`;

/**
 * The latest events of a gateway, and how far the broker has confirmed them. Memory has them all, and a file of JSON
 * lines follows it as well as the disk allows: a header, then events and `{"sent":n}` marks in the order they came.
 */
export class EventSpool {
  /** The broker has every event up to this number. */
  sent = 0;
  /** What `sent` was at the last tidying. An old event that has only just gone out may yet be asked for. */
  #sentBefore = 0;
  readonly #events: SpooledEvent[] = [];
  readonly #file: SpoolFile | undefined;
  #stopTidying: Cancel = () => {};

  /** Without a file, or with one that it cannot use, it works from memory. */
  static async open(file: string | undefined, context: Context): Promise<EventSpool> {
    const bytes = file && (await statOf(file))?.isFile() ? await readFile(file).catch(() => '') : '';
    // A line that a kill or a full disk cut short is no JSON.
    const [header, ...lines] = `${bytes}`.split('\n').map((line) => fromJson(Buffer.from(line)));
    const isLater = Number(header?.version) > HEADER.version;
    if (isLater) context.log.error(`${file} is from a later release, and is left alone. Events wait in memory only.`);
    const spool = new EventSpool(isLater ? undefined : file, context);
    for (const line of isLater ? [] : lines) {
      const { n, patient, event } = eventLineSchema.safeParse(line).data ?? {};
      if (n && patient && n > spool.#last) spool.#keep({ n, patient, json: JSON.stringify(event) });
      else if (typeof line?.sent === 'number') spool.sent = line.sent;
    }
    return spool;
  }

  private constructor(
    path: string | undefined,
    private readonly context: Context,
  ) {
    const allLines = (): string[] => [JSON.stringify(HEADER), ...this.#events.map(lineOf), `{"sent":${this.sent}}`];
    if (path) this.#file = new SpoolFile(path, allLines, context.log);
  }

  get #last(): number {
    return Math.max(this.sent, this.#events.at(-1)?.n ?? 0);
  }

  start(): void {
    this.#stopTidying = this.context.time.every(TIDY_MS, () => this.#tidy());
  }

  add(patient: string, payload: Uint8Array): void {
    const n = Math.max(this.#last + 1, Math.floor(this.context.time.wallMs()));
    const event = { n, patient, json: Buffer.from(payload).toString() };
    this.#keep(event);
    this.#file?.append(lineOf(event));
  }

  markSent(n: number): void {
    if (n <= this.sent) return;
    this.sent = n;
    this.#file?.append(`{"sent":${n}}`);
  }

  firstAfter(n: number): SpooledEvent | undefined {
    return this.#events[this.#placeAfter(n)];
  }

  countAfter(n: number): number {
    return this.#events.length - this.#placeAfter(n);
  }

  /** The answer to a station that catches up. */
  jsonAfter(n: number): string {
    return `[${this.#events.slice(this.#placeAfter(n)).map(lineOf).join(',')}]`;
  }

  async close(): Promise<void> {
    this.#stopTidying();
    await this.#file?.close();
  }

  #placeAfter(n: number): number {
    let [low, high] = [0, this.#events.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.#events[middle].n > n) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  #keep(event: SpooledEvent): void {
    if (this.#events.push(event) <= LIMITS.keptEvents) return;
    const { n } = this.#events.shift() as SpooledEvent;
    if (n > this.sent && this.context.counts.eventsDropped++ % LIMITS.keptEvents === 0) {
      this.context.log.error('The queue of events for the broker is full, and the oldest are being dropped.');
    }
  }

  /** Events are patients' data, so they do not stay here longer than they are of use. */
  #tidy(): void {
    const { time } = this.context;
    const expired = this.#placeAfter(Math.min(this.#sentBefore, time.wallMs() - CATCH_UP_MS));
    this.#sentBefore = this.sent;
    this.#events.splice(0, expired);
    if (expired > 0 || this.#file?.hasFailed) this.#file?.rewrite();
  }
}
