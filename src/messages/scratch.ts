let buffer = new ArrayBuffer(0);
let view = new DataView(buffer);

/** Room to write a frame in. All frames use the same memory, which so stays in the processor's cache. */
export function roomFor(mostBytes: number): DataView {
  if (mostBytes > view.byteLength) {
    buffer = new ArrayBuffer(mostBytes);
    view = new DataView(buffer);
  }
  return view;
}

/** The frame that was written, until the next one is. The view is new each time, since consumers tell messages apart by it. */
export function written(bytes: number): Uint8Array {
  return new Uint8Array(buffer, 0, bytes);
}
