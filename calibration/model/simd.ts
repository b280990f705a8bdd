// The plain `multiply` of workspace.ts in WebAssembly, four rows to an instruction. It is assembled here, as the module
// is too small to be worth a compiler. The numbers are those of the WebAssembly Core Specification 2.0, chapter 5.

type Code = readonly number[];

const I32 = 0x7f;
const V128 = 0x7b;

/** The parameters of `multiply`, then the locals. */
const [MATRIX, ROWS, COLUMNS, VECTOR, PRODUCT, CELL, VECTOR_END, SUM] = [0, 1, 2, 3, 4, 5, 6, 7];

const get = (local: number): Code => [0x20, local];
const set = (local: number, value: Code): Code => [...value, 0x21, local];
/** From -64 to 63, which take one byte. */
const int = (value: number): Code => [0x41, value & 0x7f];
const plus = (a: Code, b: Code): Code => [...a, ...b, 0x6a];
const lessThan = (a: Code, b: Code): Code => [...a, ...b, 0x49];
const bytesOf = (floats: Code): Code => [...floats, ...int(2), 0x74];
const advance = (local: number, by: number): Code => set(local, plus(get(local), int(by)));
const doWhile = (condition: Code, ...body: Code[]): Code => [0x03, 0x40, ...body.flat(), ...condition, 0x0d, 0, 0x0b];
const loadFour = (address: number, offset: number): Code => [...get(address), 0xfd, 0x00, 2, offset];
const loadOneAsFour = (address: number, offset: number): Code => [...get(address), 0xfd, 0x09, 2, offset];
const storeFour = (address: number, value: Code): Code => [...get(address), ...value, 0xfd, 0x0b, 2, 0];
const addFour = (a: Code, b: Code): Code => [...a, ...b, 0xfd, 0xe4, 0x01];
const multiplyFour = (a: Code, b: Code): Code => [...a, ...b, 0xfd, 0xe6, 0x01];

const term = (column: number): Code => multiplyFour(loadFour(MATRIX, 16 * column), loadOneAsFour(CELL, 4 * column));

const MULTIPLY = [
  ...[MATRIX, VECTOR, PRODUCT].map((place) => set(place, bytesOf(get(place)))),
  set(VECTOR_END, plus(get(VECTOR), bytesOf(get(COLUMNS)))),
  doWhile(
    get(ROWS),
    set(SUM, loadFour(MATRIX, 0)),
    advance(MATRIX, 16),
    set(CELL, get(VECTOR)),
    doWhile(
      lessThan(get(CELL), get(VECTOR_END)),
      set(SUM, addFour(get(SUM), addFour(term(0), term(1)))),
      advance(MATRIX, 32),
      advance(CELL, 8),
    ),
    storeFour(PRODUCT, get(SUM)),
    advance(PRODUCT, 16),
    advance(ROWS, -4),
  ),
].flat();

/** Puts the length first, in two bytes of LEB128. */
const sized = (...bytes: number[]): Code => [(bytes.length & 0x7f) | 0x80, bytes.length >> 7, ...bytes];
const name = (text: string): Code => sized(...new TextEncoder().encode(text));

function assemble(pages: number): Uint8Array {
  const header = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
  const types = [1, ...sized(1, 0x60, 5, I32, I32, I32, I32, I32, 0)];
  const functions = [3, ...sized(1, 0)];
  const memories = [5, ...sized(1, 1, pages, pages)];
  const exported = [7, ...sized(2, ...name('multiply'), 0, 0, ...name('memory'), 2, 0)];
  const bodies = [10, ...sized(1, ...sized(2, 2, I32, 1, V128, ...MULTIPLY, 0x0b))];
  return Uint8Array.from([header, types, functions, memories, exported, bodies].flat());
}

export interface Kernel {
  readonly floats: Float32Array;
  /** The places are indices into `floats`. Rows come in fours and columns in twos. */
  multiply(matrixAt: number, rows: number, columns: number, vectorAt: number, productAt: number): void;
}

declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object) => { exports: Pick<Kernel, 'multiply'> & { memory: { buffer: ArrayBuffer } } };
};

/** Undefined where the processor lacks SIMD, or a page's policy or a limit on memory forbids WebAssembly. */
export function simdKernel(floatCount: number): Kernel | undefined {
  try {
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(assemble(Math.ceil(floatCount / 2 ** 14))));
    return { floats: new Float32Array(exports.memory.buffer), multiply: exports.multiply };
  } catch {
    return undefined;
  }
}
