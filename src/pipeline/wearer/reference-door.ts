import type { Block } from '../../../calibration/block.js';
import type { Contact } from '../../messages/monitoring.js';
import type { ReferenceMatch } from '../../messages/status.js';
import type { Leak } from './findings.js';
import { LEAST_S, Tie } from './tie.js';
import { GLANCE_S, Tripwire } from './tripwire.js';
import { Witness, type WitnessedDevice } from './witness.js';

/** If all inputs are off for this long beside a reference, they are absent, and not just slower to start. */
const NO_INPUTS_S = 3;

interface DoorParts {
  readonly device: WitnessedDevice;
  readonly inputs: readonly Witness[];
  readonly rateHz: number;
  /** A ward's reference may be anywhere. A bed's own is taken for its wearer's while no input can say otherwise. */
  readonly isShared: boolean;
  onLeak(leak: Leak): void;
}

/** Keeps a reference out until it shows the inputs' heartbeats, and shuts it out as soon as it stops. One for each time that it is attached. */
export class ReferenceDoor {
  match: ReferenceMatch = 'checking';
  readonly witness: Witness;
  readonly ties: readonly Tie[];
  readonly #tripwires = new Map<Tie, Tripwire>();
  #contacts: readonly Contact[] | undefined;
  /** When the reference was last known to be on this wearer, while it is let in. */
  #sureAtMs = 0;
  /** The span that was let in after that time. It is reported as a leak unless the reference matches again. */
  #suspect: Leak | undefined;

  constructor(private readonly parts: DoorParts) {
    this.witness = new Witness(parts.device, 0, parts.rateHz);
    this.ties = parts.inputs.map((input) => new Tie(this.witness, input, true));
  }

  push(reference: Block, contacts: readonly Contact[] | undefined): void {
    this.witness.push(reference, undefined);
    // When a lead comes off or back, the weights that predict the inputs no longer hold.
    if (contacts !== this.#contacts) this.#tripwires.clear();
    this.#contacts = contacts;
  }

  /** Discards the signal seen so far, after a change that makes it useless for the next comparison. */
  restart(): void {
    this.#tripwires.clear();
    this.witness.restart();
  }

  /** Call it twice a second, after the ties have had their look if one was due. `inputs` are those that are in use. */
  review(inputs: readonly Witness[], nowMs: number): void {
    const ties = this.ties.filter(({ other }) => inputs.includes(other));
    if (this.witness.isOff) this.close();
    else if (this.match === 'matched' && this.#hasTripped(ties, nowMs)) this.#startOver(nowMs);
    else this.#judge(inputs, ties, nowMs);
  }

  /** The reference has been taken off. */
  close(): void {
    this.#ownUp();
    this.#forget();
  }

  #judge(inputs: readonly Witness[], ties: readonly Tie[], nowMs: number): void {
    const [wasIn, verdicts] = [this.match === 'matched', ties.map(({ verdict }) => verdict)];
    const isAlone = !this.parts.isShared && this.witness.onS >= NO_INPUTS_S && inputs.every(({ isOff }) => isOff);
    const against = verdicts.includes('different');
    // An input that is off keeps its verdict, but must not outweigh one that sees the change.
    if (ties.some(({ verdict, other }) => verdict === 'same' && !(against && other.isOff))) this.match = 'matched';
    else if (against) this.match = 'mismatched';
    else if (isAlone && this.match === 'checking' && !this.#suspect) this.match = 'matched';
    if (this.match === 'matched') this.#stayIn(ties, nowMs, wasIn);
    else if (wasIn) this.#suspect = this.#leakUntil(nowMs);
    if (this.match === 'mismatched') this.#ownUp();
  }

  #stayIn(ties: readonly Tie[], nowMs: number, wasIn: boolean): void {
    this.#suspect = undefined;
    if (!wasIn) this.#sureAtMs = nowMs;
    for (const tie of ties) {
      if (tie.commonS < LEAST_S) this.#tripwires.delete(tie);
      else if (tie.isFirm && tie.isAgreed && tie.isLagSeen && !this.#tripwires.has(tie)) {
        this.#tripwires.set(tie, new Tripwire(tie));
      }
    }
  }

  #hasTripped(ties: readonly Tie[], nowMs: number): boolean {
    const answers = ties.map((tie) => (tie.other.offS > 0 ? undefined : this.#tripwires.get(tie)?.holds()));
    const [held, failed] = [true, false].map((answer) => answers.filter((each) => each === answer).length);
    if (held > 0 && held >= failed) this.#sureAtMs = nowMs - 1000 * GLANCE_S;
    return failed > held;
  }

  #startOver(nowMs: number): void {
    this.#suspect = this.#leakUntil(nowMs);
    this.#forget();
  }

  #forget(): void {
    this.match = 'checking';
    for (const tie of this.ties) tie.forget();
    this.restart();
  }

  #leakUntil(toMs: number): Leak {
    return { device: this.parts.device.name, fromMs: this.#sureAtMs, toMs };
  }

  #ownUp(): void {
    if (this.#suspect) this.parts.onLeak(this.#suspect);
    this.#suspect = undefined;
  }
}
