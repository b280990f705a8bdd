/** Sorts the first `count` values in place and returns the one at a share of the way up. Made for a handful. */
export function quantileInPlace(values: Float64Array, count: number, share: number): number {
  for (let i = 1; i < count; i++) {
    const value = values[i];
    let place = i;
    for (; place > 0 && values[place - 1] > value; place--) values[place] = values[place - 1];
    values[place] = value;
  }
  return count === 0 ? Number.NaN : values[Math.round(share * (count - 1))];
}

const scratch = new Float64Array(32);

/** The last few values of something, at most 32. */
export class Recent {
  readonly #values: number[] = [];
  readonly #capacity: number;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  get count(): number {
    return this.#values.length;
  }

  add(value: number): void {
    if (this.#values.push(value) > this.#capacity) this.#values.shift();
  }

  /** NaN while there are none. */
  quantile(share: number): number {
    for (let i = 0; i < this.count; i++) scratch[i] = this.#values[i];
    return quantileInPlace(scratch, this.count, share);
  }

  clear(): void {
    this.#values.length = 0;
  }
}
