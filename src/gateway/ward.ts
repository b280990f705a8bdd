import { setImmediate as nextTurn } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import PQueue from 'p-queue';
import { ignore } from '../../drivers/deadline.js';
import type { Bed } from '../bed/bed.js';
import type { WardDevices } from '../bed/places.js';
import type { Spares } from '../bed/spares.js';
import { comparableDevice } from '../config/devices.js';
import type { PatientConfig } from '../config/settings.js';
import type { Command } from '../messages/commands.js';
import { Refusal } from '../refusal.js';

/** Patient ids, by what a reload did to them. */
export interface Changes {
  readonly added: readonly string[];
  readonly restarted: readonly string[];
  readonly removed: readonly string[];
}

interface WardParts {
  /** Does all that can fail on a bad configuration, and returns the way to open the bed. */
  prepare(patient: PatientConfig): Promise<() => Promise<Bed>>;
  forget(id: string): void;
  readonly spares: Spares;
}

const STOPPED = 'The gateway has stopped.';

/** Its multiples spread evenly between 0 and 1, however many there are. */
const GOLDEN = 0.618_033_988_75;

/** A bed takes some 10 ms to open. Hundreds at once would hold up the frames and alerts of all others for seconds. */
const BEDS_A_TURN = 4;

/** Begins a few in each turn of the event loop. It does not wait for them, as each takes many turns, which may be long. */
function staggered<Item, Result>(items: readonly Item[], work: (item: Item) => Result): Promise<Awaited<Result>[]> {
  let turn = Promise.resolve();
  return Promise.all(
    items.map((item, i) => {
      if (i > 0 && i % BEDS_A_TURN === 0) turn = turn.then(() => nextTurn());
      return turn.then(() => work(item));
    }),
  );
}

function comparable(patient: PatientConfig): unknown {
  return { ...patient, devices: patient.devices.map(comparableDevice) };
}

/** The beds of a gateway, kept in line with its configuration. */
export class Ward {
  readonly beds = new Map<string, Bed>();
  #configured = new Set<string>();
  readonly #changes = new PQueue({ concurrency: 1 });
  /** By patient id, the end of the last change that closed or opened its bed. */
  readonly #settled = new Map<string, Promise<unknown>>();
  #state: 'opening' | 'open' | 'closed' = 'opening';
  #started = 0;

  constructor(private readonly parts: WardParts) {}

  get isOpen(): boolean {
    return this.#state === 'open';
  }

  bed(id: string): Bed {
    const bed = this.beds.get(id);
    if (!bed) throw new Refusal(404, `There is no patient ${id} on this gateway.`);
    return bed;
  }

  /** The ids of the beds in which a subject's stay is open. */
  bedsOf(subject: string): string[] {
    return [...this.beds].flatMap(([id, { stays }]) => (!stays.ended && stays.details.subject === subject ? id : []));
  }

  /** A command for a bed that is being restarted waits its turn, and goes to the new bed. */
  command(id: string, command: Command, by: string): Promise<void> {
    const send = async (): Promise<void> => {
      await this.#settled.get(id);
      if (this.#state === 'closed' && !this.beds.has(id)) throw new Refusal(503, STOPPED);
      return this.bed(id).command(command, by);
    };
    // A reload counts on each device staying where it was as the reload began.
    return command.command === 'replace-device' ? this.#changes.add(send) : send();
  }

  match(devices: WardDevices): Promise<Changes> {
    return this.#changes.add(() => this.#match(devices));
  }

  /** Settles once every bed has published its last status. `bedsStopped` follows when their devices have stopped. */
  async close(): Promise<{ bedsStopped: Promise<unknown> }> {
    this.#state = 'closed';
    await this.#changes.onIdle();
    const beds = [...this.beds.values()];
    const bedsStopped = Promise.all([this.#stop([...this.beds.keys()]), this.parts.spares.stop()]);
    await Promise.all(beds.map((bed) => bed.signOff()));
    return { bedsStopped };
  }

  async #match(devices: WardDevices): Promise<Changes> {
    if (this.#state === 'closed') throw new Error(STOPPED);
    const before = this.#configured;
    const { patients } = this.parts.spares.place(devices);
    const isRunning = (patient: PatientConfig): boolean => {
      const bed = this.beds.get(patient.id);
      return bed !== undefined && isDeepStrictEqual(comparable(patient), comparable(bed.patient));
    };
    const starting = patients.filter((patient) => !isRunning(patient));
    const openers = await staggered(starting, (patient) => this.parts.prepare(patient));
    this.#configured = new Set(patients.map(({ id }) => id));
    const ids = starting.map(({ id }) => id);
    const changes = {
      added: ids.filter((id) => !before.has(id)),
      restarted: ids.filter((id) => before.has(id)),
      removed: [...before].filter((id) => !this.#configured.has(id)),
    };
    const replaced = this.#replace(devices, changes, ids, openers);
    const settled = replaced.catch(ignore);
    for (const id of ids) this.#settled.set(id, settled);
    for (const id of changes.removed) this.#settled.delete(id);
    await replaced;
    if (this.#state === 'opening') this.#state = 'open';
    return changes;
  }

  /** `openers` are those of the beds `ids`. */
  async #replace(
    devices: WardDevices,
    changes: Changes,
    ids: readonly string[],
    openers: readonly (() => Promise<Bed>)[],
  ): Promise<void> {
    // A port may pass from one patient to another, so all stops come before any start.
    await Promise.all([this.#stop([...changes.restarted, ...changes.removed]), this.parts.spares.follow(devices)]);
    for (const id of changes.removed) this.parts.forget(id);
    const opened = await staggered(openers, (open) => open());
    await staggered([...opened.entries()], ([i, bed]) => {
      this.beds.set(ids[i], bed);
      bed.start((GOLDEN * this.#started++) % 1);
    });
    this.parts.spares.start();
  }

  #stop(ids: readonly string[]): Promise<unknown> {
    const beds = ids.flatMap((id) => this.beds.get(id) ?? []);
    for (const id of ids) this.beds.delete(id);
    return Promise.all(beds.map((bed) => bed.stop()));
  }
}
