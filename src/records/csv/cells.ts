const [QUOTE, SPACE, TAB, CR, LF, HASH, PERCENT] = [...'" \t\r\n#%'].map((character) => character.charCodeAt(0));
const MAX_LINE_LENGTH = 1 << 20;
/** Such as #N/A or #DIV/0!. It is a cell, and begins no comment. */
const SPREADSHEET_ERROR = /^#(N\/A|[A-Z/0]+[!?])/;

/**
 * Splits streamed text into lines of cells, and only notes where each cell lies. A general parser makes a string of
 * every cell, and a day's recording has over 100 million.
 */
export class Cells {
  /** The text that `starts` and `ends` point into. */
  text = '';
  readonly starts: number[] = [];
  readonly ends: number[] = [];
  /** How many cells the current line has. */
  count = 0;
  /** The current line's number, from 1. */
  line = 0;
  /** Whether the current line begins with `#` or `%`. */
  isComment = false;
  readonly #delimiter: number;
  #at = 0;

  /** A space as delimiter stands for any run of spaces and tabs, and an empty one for a single column. */
  constructor(delimiter: string) {
    this.#delimiter = delimiter === '' ? -1 : delimiter.charCodeAt(0);
  }

  /** Whether the line that is still open is too long to be a row. */
  get overflows(): boolean {
    return this.text.length - this.#at > MAX_LINE_LENGTH;
  }

  /** Whether text is left that no line break has ended. */
  get hasRest(): boolean {
    return this.text.slice(this.#at).trim() !== '';
  }

  feed(more: string): void {
    // Joining makes one flat string; `+` would make a rope, which is slower to index.
    this.text = [this.text.slice(this.#at), more].join('');
    this.#at = 0;
  }

  /** Moves to the next line. False if it has not come in whole yet. */
  next(): boolean {
    const { text, starts, ends } = this;
    const { length } = text;
    const delimiter = this.#delimiter;
    const second = delimiter === SPACE ? TAB : delimiter;
    let at = this.#at;
    if (at >= length) return false;
    let code = text.charCodeAt(at);
    const isComment = (code === HASH || code === PERCENT) && !SPREADSHEET_ERROR.test(text.slice(at, at + 12));
    let count = 0;
    for (; ; at++) {
      while (at < length && this.#isPadding(text.charCodeAt(at))) at++;
      let start = at;
      let end = -1;
      if (at < length && text.charCodeAt(at) === QUOTE && !isComment) {
        start++;
        end = closingQuote(text, start);
        if (end < 0) return false;
        at = end + 1;
      }
      for (; at < length; at++) {
        code = text.charCodeAt(at);
        if (code === delimiter || code === LF || code === CR || code === second) break;
      }
      if (at >= length) return false;
      starts[count] = start;
      ends[count++] = end < 0 ? at : end;
      if (code === LF || code === CR) break;
    }
    let after = at;
    while (after < length && text.charCodeAt(after) === CR) after++;
    if (after >= length) return false;
    this.#at = text.charCodeAt(after) === LF ? after + 1 : at + 1;
    this.count = count;
    this.isComment = isComment;
    this.line++;
    return true;
  }

  /** A cell of the current line, trimmed. Empty past its last cell. */
  cell(column: number): string {
    if (column >= this.count) return '';
    const cell = this.text.slice(this.starts[column], this.ends[column]).trim();
    return cell.includes('""') ? cell.replaceAll('""', '"') : cell;
  }

  all(): string[] {
    return Array.from({ length: this.count }, (_, column) => this.cell(column));
  }

  #isPadding(code: number): boolean {
    return code === SPACE || (code === TAB && this.#delimiter !== TAB);
  }
}

function closingQuote(text: string, from: number): number {
  let at = text.indexOf('"', from);
  while (at >= 0 && text[at + 1] === '"') at = text.indexOf('"', at + 2);
  return at;
}
