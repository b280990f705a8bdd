import { leastBy } from '../../../calibration/signal/vectors.js';
import { KNOWN_DISTANCE, type OwnBeat } from './own-beat.js';
import { LEAST_S, ROUND_S } from './tie.js';
import { WINDOW_S, type Witness } from './witness.js';

/** A look is one round's comparison. `against` failed ones mean another heart; `back` good ones in a row undo that. */
const LOOKS = { against: 5, back: 2 };
/**
 * After this long on the body, a device has been compared with the others, and can vouch for the wearer if they come
 * off.
 */
const VOUCHES_AFTER_S = 20;
const LEARN_EVERY_S = 30;

type RecognitionState =
  | { readonly phase: 'known' }
  /** No device has stayed on the wearer throughout. `looks` counts the rounds that pointed to the next phase. */
  | { readonly phase: 'returning'; readonly looks: number }
  | { readonly phase: 'another'; readonly looks: number; readonly resembles?: string };

export interface RecognitionParts {
  readonly beat: OwnBeat;
  /** The other stays' beats, by the id of their bed. */
  neighbours(): Iterable<readonly [string, OwnBeat]>;
  /** Called when the remembered shapes have changed and should be stored. */
  onLearnt(): void;
}

const KNOWN = { phase: 'known' } as const;
const RETURNING = { phase: 'returning', looks: 0 } as const;

/**
 * Knows a wearer again by the shape of their beat, once all devices have been off. While some device stays on, the heart
 * may change as it likes, and its new shapes are learnt.
 */
export class Recognition {
  state: RecognitionState = RETURNING;
  /** The devices that have stayed on the wearer since it was last certain who that is. */
  readonly #vouching = new Set<Witness>();
  #roundsToLearning = 0;

  constructor(private readonly parts: RecognitionParts) {}

  /** No device vouches for the wearer any more, so their beat must be recognised again. */
  doubt(): void {
    this.#vouching.clear();
    if (this.state.phase === 'known') this.state = RETURNING;
  }

  /** Call it as a device comes off. Its last beats are the likeliest to come back, if they are surely the wearer's. */
  leave(witness: Witness, isSure: boolean): void {
    if (isSure && this.#vouching.has(witness)) this.#learn([witness], WINDOW_S, WINDOW_S);
    this.#vouching.delete(witness);
    if (this.#vouching.size === 0) this.doubt();
  }

  /** The operator has seen whom the devices are on, so what was remembered gives way to what they show. */
  confirm(present: readonly Witness[]): void {
    this.parts.beat.forget();
    this.parts.onLearnt();
    this.#know(present);
  }

  /** A spare has shown the others' heartbeats. It sees the beat in its own way, which replaces what was remembered there. */
  renew(witness: Witness): void {
    if (this.state.phase !== 'known') return;
    this.parts.beat.forget(witness);
    this.parts.onLearnt();
    this.#know([witness]);
  }

  /** Call it twice a second with the devices that are on a body and in use. */
  glance(present: readonly Witness[]): void {
    if (this.state.phase !== 'returning' || present.length === 0) return;
    if (this.#isOwn(present)) this.#know(present);
  }

  /** Call it once a round. `isSure` says that the devices agree with each other. */
  look(present: readonly Witness[], isSure: boolean): void {
    const { state } = this;
    if (present.length === 0) return;
    if (state.phase === 'known') {
      if (isSure) this.#keepUp(present);
    } else if (state.phase === 'another') {
      const looks = this.#isOwn(present) ? state.looks + 1 : 0;
      this.state = { ...state, looks };
      if (looks >= LOOKS.back) this.#know(present);
    } else if (present.every((each) => each.onS >= LEAST_S && each.view(each.onS).isClear) && isSure) {
      const looks = state.looks + 1;
      this.state =
        looks < LOOKS.against
          ? { ...state, looks }
          : { phase: 'another', looks: 0, resembles: this.#likest(present)?.id };
    }
  }

  #know(present: readonly Witness[]): void {
    this.state = KNOWN;
    this.#roundsToLearning = 0;
    for (const witness of present) this.#vouching.add(witness);
  }

  #keepUp(present: readonly Witness[]): void {
    for (const witness of present) if (witness.onS >= VOUCHES_AFTER_S) this.#vouching.add(witness);
    const settled = present.filter((witness) => witness.onS >= WINDOW_S && this.#vouching.has(witness));
    if (settled.length === 0 || this.#roundsToLearning-- > 0) return;
    this.#learn(settled, ROUND_S, WINDOW_S);
    const isFirst = !settled.some((witness) => this.parts.beat.knows(witness));
    this.#roundsToLearning = (isFirst ? WINDOW_S : LEARN_EVERY_S) / ROUND_S;
  }

  #learn(witnesses: readonly Witness[], latestS: number, allS: number): void {
    const news = witnesses.filter((each) => this.parts.beat.learn(each, each.view(latestS), each.view(allS)));
    if (news.length > 0) this.parts.onLearnt();
  }

  #isOwn(present: readonly Witness[]): boolean {
    const { distance, tolerance } = this.parts.beat.resemblance(present, ROUND_S);
    // With nothing remembered, the stay's first signal is its wearer's.
    if (Number.isNaN(distance) || distance <= KNOWN_DISTANCE) return true;
    // Hearts can be much alike, so a beat within the tolerance is still refused if it is twice as near to another
    // bed's.
    return distance <= tolerance && (this.#likest(present)?.distance ?? 1) > distance / 2;
  }

  #likest(present: readonly Witness[]): { id: string; distance: number } | undefined {
    const beds = Array.from(this.parts.neighbours(), ([id, beat]) => ({ id, ...beat.resemblance(present, ROUND_S) }));
    return leastBy(
      beds.filter(({ distance, tolerance }) => distance <= tolerance),
      ({ distance }) => distance,
    );
  }
}
