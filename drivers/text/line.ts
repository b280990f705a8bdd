/** The values of one line in the Arduino plotter's syntax, each with its label or ''. */
export interface Line {
  readonly values: number[];
  readonly labels: string[];
}

// Whole tokens are matched, because Number() also reads '' and '0x13'.
const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,2})?$/i;
/** A lead that is off, and what Arduino prints for a float that it cannot show. */
const MISSING = /^(!|-?(nan|inf|ovf))$/i;
/** How the boot ROMs of the ESP32 and ESP8266 begin. */
const BOOT = /rst:0x[0-9a-f]|\bets [A-Z][a-z]{2} +\d|ESP-ROM:|rst cause:/;

/** Returns undefined unless every part is a value, `label:value` or `label:`. */
export function parseLine(text: string): Line | undefined {
  const line: Line = { values: [], labels: [] };
  let label = '';
  for (const part of text.trim().split(/[ \t,]+/)) {
    const colon = part.indexOf(':');
    if (colon >= 0) label = part.slice(0, colon);
    const value = part.slice(colon + 1);
    if (value === '') continue;
    if (NUMBER.test(value)) line.values.push(Number(value));
    else if (MISSING.test(value)) line.values.push(Number.NaN);
    else return undefined;
    line.labels.push(label);
    label = '';
  }
  return line;
}

export function isBootMessage(text: string): boolean {
  return BOOT.test(text);
}

const TAB = 9;
const LINE_FEED = 10;
const RETURN = 13;
const SPACE = 32;
const COMMA = 44;
const MINUS = 45;
const POINT = 46;
const ZERO = 48;
const COLON = 58;
/** So many digits are exact in a double, which makes the division by a power of ten round as `Number` does. */
const MOST_DIGITS = 15;

/**
 * The quick way through a line of decimal numbers with the expected labels, which nearly every line is. Fills all of
 * `values` and returns where the next line starts, or returns -1 and leaves the line to `parseLine`.
 */
export function readPlainLine(
  bytes: Uint8Array,
  from: number,
  labels: readonly string[],
  values: Float64Array,
): number {
  const end = bytes.length;
  let at = from;
  for (let field = 0; field < values.length; field++) {
    if (field > 0) {
      const separator = at;
      while (at < end && (bytes[at] === COMMA || bytes[at] === SPACE || bytes[at] === TAB)) at++;
      if (at === separator || at - separator > 4) return -1;
    }
    const label = labels[field];
    if (label.length > 0) {
      if (at + label.length >= end) return -1;
      for (let i = 0; i < label.length; i++) if (bytes[at++] !== label.charCodeAt(i)) return -1;
      if (bytes[at++] !== COLON) return -1;
      if (at < end && bytes[at] === SPACE) at++;
    }
    const negative = at < end && bytes[at] === MINUS;
    if (negative) at++;
    let digits = 0;
    let value = 0;
    let divisor = 0;
    for (; at < end; at++) {
      const digit = bytes[at] - ZERO;
      if (digit >= 0 && digit <= 9) {
        value = value * 10 + digit;
        divisor *= 10;
        digits++;
      } else if (digit === POINT - ZERO && divisor === 0) divisor = 1;
      else break;
    }
    if (digits === 0 || digits > MOST_DIGITS) return -1;
    if (divisor > 1) value /= divisor;
    values[field] = negative ? -value : value;
  }
  if (at < end && bytes[at] === RETURN) at++;
  return at < end && bytes[at] === LINE_FEED ? at + 1 : -1;
}
