const SLAB_BYTES = 64 * 1024;

/** Frames are written one after another into memory that is never reused, so each costs a view and no copy. */
export class Slab {
  view = new DataView(new ArrayBuffer(0));
  #buffer = this.view.buffer;
  #used = 0;
  #size = 0;

  /** Makes room for a frame, and returns where in `view` it begins. */
  reserve(mostBytes: number): number {
    if (this.#used + mostBytes > this.#size) {
      this.#size = Math.max(SLAB_BYTES, mostBytes);
      this.#buffer = new ArrayBuffer(this.#size);
      this.view = new DataView(this.#buffer);
      this.#used = 0;
    }
    return this.#used;
  }

  /** The frame that was written up to `end`. */
  take(end: number): Uint8Array {
    const start = this.#used;
    this.#used = end;
    return new Uint8Array(this.#buffer, start, end - start);
  }
}
