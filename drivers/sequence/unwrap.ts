/** A value has wrapped if it falls by a whole turn, less at most this share. Any other fall is a reset or damage. */
const NEARLY = 1 / 16;
const SHORTEST_TURN = 100;

/** Makes a counter or clock run on where it wraps at a power of 2 or 10, signed or not. */
export function createUnwrap(): (value: number) => number {
  let last = Number.NaN;
  let offset = 0;
  let lastTurn = 0;
  return (value) => {
    const fall = last - value;
    // A damaged value can look like a wrap, until the next goes on from before it.
    if (-fall > lastTurn / 2) offset -= lastTurn;
    lastTurn = fall > 0 ? turnOf(fall, value) : 0;
    offset += lastTurn;
    if (value + offset < 0) offset += 2 ** 32;
    last = value;
    return value + offset;
  };
}

function turnOf(fall: number, toValue: number): number {
  const turn = Math.min(2 ** Math.ceil(Math.log2(fall + 1)), 10 ** Math.ceil(Math.log10(fall + 1)));
  return turn >= SHORTEST_TURN && turn - fall <= NEARLY * turn && toValue < NEARLY * turn ? turn : 0;
}
