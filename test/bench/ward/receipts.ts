const FIELDS = 7;
const WHOLE_FRAMES = 50;

/** When each frame came, as plain numbers: an object for each would have this process's own collections counted as latency. */
export class Receipts {
  /** The first few, with their samples. */
  readonly whole = [];
  #numbers = new Float64Array(FIELDS * 2 ** 18);
  #length = 0;

  add(bed: number, atMs: number, turns: number, payload: Buffer) {
    if (this.whole.length < WHOLE_FRAMES) this.whole.push(JSON.parse(payload.toString()));
    const { seq, t, trusted, source } = JSON.parse(`${payload.toString('latin1', 0, payload.indexOf(',"leads"'))}}`);
    if (this.#length === this.#numbers.length) this.#numbers = Float64Array.from([...this.#numbers, ...this.#numbers]);
    this.#numbers.set([bed, atMs, turns, seq, t, trusted, source === 'personal'], this.#length);
    this.#length += FIELDS;
  }

  take() {
    const receipts = Array.from({ length: this.#length / FIELDS }, (_, i) => {
      const [bed, atMs, turns, seq, t, trusted, isPersonal] = this.#numbers.subarray(i * FIELDS, (i + 1) * FIELDS);
      return { bed, atMs, turns, frame: { seq, t, trusted, isPersonal } };
    });
    this.#length = 0;
    return receipts;
  }

  clear() {
    this.#length = 0;
    this.whole.length = 0;
  }
}
