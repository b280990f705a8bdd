import { isDeepStrictEqual } from 'node:util';
import { type Block, missingBlock, rowsOf } from '../../../calibration/block.js';
import type { AnalysedBlock, Contacts, GridBlock } from '../grid.js';
import type { Leak, Mismatch, Whose } from './findings.js';
import { Newcomers } from './newcomers.js';
import { Recognition, type RecognitionParts } from './recognition.js';
import { ReferenceDoor } from './reference-door.js';
import { ROUND_S, Tie } from './tie.js';
import { type Vote, vote } from './vote.js';
import { Witness, type WitnessedDevice } from './witness.js';

const REVIEW_S = 0.5;
/** A reference that has been gone for longer gives its memory back. */
const DETACHED_S = 1;

interface WearerCheckParts extends RecognitionParts {
  readonly rateHz: number;
  readonly frameRows: number;
  readonly inputs: readonly WitnessedDevice[];
  readonly references: readonly WitnessedDevice[];
  readonly sharesReference: boolean;
  /** From 0 to 1. It spreads the beds' work over the frames. */
  readonly phase?: number;
  onLeak(leak: Leak): void;
}

/**
 * Checks whose signal it is. Each device has a `Witness`, which keeps its last seconds, and each pair of devices has a
 * `Tie`, which says whether they are on one heart. An input that the others outvote is left out, and so are a reference
 * and a spare until they are matched. After all devices have been off, `Recognition` says whether the same heart came back.
 */
export class WearerCheck {
  whose: Whose = { mismatches: [], isRecognised: true, areInputsAgreed: true };
  /** The inputs, or the reference of a patient who has none. */
  readonly #witnesses: readonly Witness[];
  readonly #ties: readonly Tie[];
  readonly #recognition: Recognition;
  readonly #newcomers = new Newcomers();
  readonly #hasInputs: boolean;
  readonly #frameS: number;
  readonly #noReference: Block;
  #reference: { readonly door: ReferenceDoor; goneS: number } | undefined;
  #leftOut: readonly Witness[] = [];
  #contacts: Contacts | undefined;
  #sinceReviewS: number;
  #sinceRoundS: number;

  constructor(private readonly parts: WearerCheckParts) {
    const { inputs, references, rateHz, frameRows, phase = 0 } = parts;
    let column = 0;
    this.#hasInputs = inputs.length > 0;
    this.#witnesses = (this.#hasInputs ? inputs : references).map((device) => {
      column += device.channels.length;
      return new Witness(device, column - device.channels.length, rateHz);
    });
    this.#ties = this.#witnesses.flatMap((one, i, all) => all.slice(i + 1).map((other) => new Tie(one, other, false)));
    this.#recognition = new Recognition(parts);
    this.#frameS = frameRows / rateHz;
    this.#noReference = missingBlock(frameRows, references.flatMap(({ channels }) => channels).length);
    this.#sinceReviewS = phase * REVIEW_S;
    this.#sinceRoundS = phase * ROUND_S;
  }

  /** Takes a block, and gives it to `analyse` without the devices that are on somebody else. */
  process(block: GridBlock, analyse: (block: GridBlock) => AnalysedBlock): AnalysedBlock {
    this.#watch(block);
    this.#sinceRoundS += this.#frameS;
    this.#sinceReviewS += this.#frameS;
    if (this.#sinceReviewS >= REVIEW_S || this.#isFirstSignal()) this.#review(block.timeMs);
    const analysed = analyse(this.#leftOut.length > 0 ? this.#without(block) : block);
    const { whose } = this;
    this.#contacts = analysed.contacts;
    if (!this.#hasInputs || whose.reference === 'matched' || !analysed.reference) {
      // The block is new, and a copy of it would cost as much as the rest of the check.
      return Object.assign(analysed, { whose });
    }
    const unmatched = whose.reference === 'mismatched' ? undefined : analysed.reference;
    return { ...analysed, whose, reference: undefined, unmatched };
  }

  /** A calibration has changed the link delays. */
  realigned(): void {
    this.#reference?.door.restart();
    for (const tie of this.#allTies) tie.realigned();
  }

  /** A spare has taken the place of the device of this name, and must show whom it is on. */
  replaced(name: string): void {
    const witness = this.#witnesses.find(({ device }) => device.name === name);
    this.#sinceReviewS = REVIEW_S;
    if (witness) {
      this.#recognition.leave(witness, this.#isSure());
      witness.takeOff();
      this.#newcomers.add(witness, this.#allTies);
    } else {
      this.stop();
      this.#reference = undefined;
    }
  }

  /** The operator has seen that the devices are on this wearer. It is refused while they show different hearts. */
  confirm(): void {
    const [disagreeing] = this.whose.mismatches.filter(({ cause }) => cause !== 'another beat');
    if (!this.whose.isRecognised) this.#recognition.confirm(this.#present());
    else if (disagreeing) {
      throw new Error(
        `${disagreeing.device.name} and the other devices show different heartbeats, so they cannot all be on this wearer. Check whom each is on.`,
      );
    }
  }

  /** Reports any span in which the reference was used and may have been on somebody else. */
  stop(): void {
    this.#reference?.door.close();
  }

  get #allTies(): Tie[] {
    return [...this.#ties, ...(this.#reference?.door.ties ?? [])];
  }

  #watch({ inputs, reference }: GridBlock): void {
    const main = this.#hasInputs ? inputs : (reference ?? this.#noReference);
    const contacts = this.#hasInputs ? this.#contacts?.inputs : this.#contacts?.reference;
    for (const witness of this.#witnesses) {
      const wasOff = witness.isOff;
      witness.push(main, contacts);
      if (witness.isOff && !wasOff) this.#recognition.leave(witness, this.#isSure());
    }
    if (!this.#hasInputs || !(reference || this.#reference)) return;
    this.#reference ??= { door: this.#newDoor(), goneS: 0 };
    const { door } = this.#reference;
    this.#reference.goneS = reference ? 0 : this.#reference.goneS + this.#frameS;
    door.push(reference ?? this.#noReference, this.#contacts?.reference);
    if (this.#reference.goneS < DETACHED_S) return;
    door.close();
    this.#reference = undefined;
  }

  #newDoor(): ReferenceDoor {
    const { references, rateHz, sharesReference, onLeak } = this.parts;
    const device = { name: references[0].name, channels: references.flatMap(({ channels }) => channels) };
    // Somebody is waiting for its leads, so time the rounds to compare it as soon as it has given enough signal.
    this.#sinceRoundS = -REVIEW_S / 2;
    return new ReferenceDoor({ device, inputs: this.#witnesses, rateHz, isShared: sharesReference, onLeak });
  }

  /** Whether a device has just come back. It is judged at once, so that even its first frame gets the right trust. */
  #isFirstSignal(): boolean {
    if (this.#newcomers.hasArrival(this.#frameS)) return true;
    if (this.#recognition.state.phase !== 'returning') return false;
    return this.#witnesses.some((witness) => !witness.isOff && witness.onS <= this.#frameS);
  }

  #present(): Witness[] {
    return this.#witnesses.filter((witness) => !witness.isOff && !this.#leftOut.includes(witness));
  }

  /** Whether the devices in use agreed at the last look. */
  #isSure(): boolean {
    const isUsed = (witness: Witness): boolean => !this.#leftOut.includes(witness);
    return this.#ties.every((tie) => tie.isFirm || !isUsed(tie.one) || !isUsed(tie.other) || tie.commonS === 0);
  }

  #review(nowMs: number): void {
    const door = this.#reference?.door;
    const isRound = this.#sinceRoundS >= ROUND_S;
    this.#sinceReviewS %= REVIEW_S;
    if (isRound) {
      this.#sinceRoundS -= ROUND_S;
      for (const tie of this.#allTies) tie.look();
    }
    const outcome = vote(this.#newcomers.without(this.#ties), door?.ties ?? []);
    const outvoted = outcome === 'no majority' ? this.#witnesses : outcome.outvoted;
    const { checking, refuted, proven } = this.#newcomers.review(
      this.#ties,
      this.#witnesses.filter((witness) => !outvoted.includes(witness)),
    );
    for (const witness of proven) this.#recognition.renew(witness);
    this.#leaveOut([...outvoted, ...refuted], nowMs);
    this.#leftOut = [...this.#leftOut, ...checking];
    const inUse = this.#witnesses.filter((witness) => !this.#leftOut.includes(witness));
    door?.review(inUse, nowMs);
    const wasAnother = this.#recognition.state.phase === 'another';
    const present = this.#present();
    this.#recognition.glance(present);
    if (isRound) this.#recognition.look(present, this.#isSure());
    const { phase } = this.#recognition.state;
    if (phase === 'another' && !wasAnother) {
      for (const witness of present) this.#leaked(witness, witness.onS, nowMs);
    }
    const whose = {
      mismatches: this.#mismatches(outcome, checking),
      ...(checking.length > 0 && { checking: checking.map(({ device }) => device) }),
      reference: door?.match,
      isRecognised: phase === 'known' || (phase === 'returning' && present.length === 0),
      areInputsAgreed: this.#ties.every(({ isFirm }) => isFirm),
    };
    if (!isDeepStrictEqual(whose, this.whose)) this.whose = whose;
  }

  #leaveOut(witnesses: readonly Witness[], nowMs: number): void {
    const news = witnesses.filter((witness) => !this.#leftOut.includes(witness) && !witness.isOff);
    for (const witness of news) {
      const broken = this.#ties.filter((tie) => tie.verdict === 'different' && tie.joins(witness));
      this.#leaked(witness, Math.max(0, ...broken.map(({ doubtS }) => doubtS)), nowMs);
    }
    // The majority may be the devices on the wrong person, so check their beat against the remembered one.
    if (news.length > 0) this.#recognition.doubt();
    this.#leftOut = witnesses;
  }

  #leaked({ device, onS }: Witness, seconds: number, nowMs: number): void {
    this.parts.onLeak({ device: device.name, fromMs: nowMs - 1000 * Math.min(seconds, onS), toMs: nowMs });
  }

  #mismatches(outcome: Vote, checking: readonly Witness[]): Mismatch[] {
    const { state } = this.#recognition;
    const cause = outcome === 'no majority' ? outcome : 'outvoted';
    const ofInputs = this.#witnesses.flatMap((witness): Mismatch[] => {
      const { device } = witness;
      if (checking.includes(witness)) return [];
      if (this.#leftOut.includes(witness)) return [{ device, cause }];
      return state.phase === 'another' ? [{ device, cause: 'another beat', resembles: state.resembles }] : [];
    });
    const references = this.#reference?.door.match === 'mismatched' ? this.parts.references : [];
    return [...ofInputs, ...references.map((device) => ({ device, cause: 'reference' as const }))];
  }

  #without(block: GridBlock): GridBlock {
    const whole = this.#hasInputs ? block.inputs : block.reference;
    if (!whole) return block;
    const { width } = whole;
    const data = whole.data.slice();
    for (const { column, device } of this.#leftOut) {
      for (let row = 0; row < rowsOf(whole); row++) {
        data.fill(Number.NaN, row * width + column, row * width + column + device.channels.length);
      }
    }
    return { ...block, [this.#hasInputs ? 'inputs' : 'reference']: { width, data } };
  }
}
