/** The values of one line or message, each with its label or ''. NaN is a missing value. */
export interface Line {
  readonly values: number[];
  /** In JSON, the keys that lead to the value, joined by dots. */
  readonly labels: string[];
}

// Whole tokens are matched, because Number() also reads '' and '0x13'.
const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,2})?$/i;
/** A lead that is off, and what Arduino prints for a float that it cannot show. */
const MISSING = /^(!|-?(nan|inf|ovf))$/i;
/** How the boot ROMs of the ESP32 and ESP8266 begin. */
const BOOT = /rst:0x[0-9a-f]|\bets [A-Z][a-z]{2} +\d|ESP-ROM:|rst cause:/;
const DEEPEST_JSON = 8;

/** Reads JSON, or the Arduino plotter's syntax, in which every part is a value, `label:value` or `label:`. */
export function parseLine(text: string): Line | undefined {
  const trimmed = text.replace(/^\xef\xbb\xbf/, '').trim();
  return /^[[{"]/.test(trimmed) ? parseJsonLine(trimmed) : parsePlotterLine(trimmed);
}

function numberOf(token: string): number | undefined {
  if (NUMBER.test(token)) return Number(token);
  return MISSING.test(token) ? Number.NaN : undefined;
}

function parsePlotterLine(text: string): Line | undefined {
  const line: Line = { values: [], labels: [] };
  // Where semicolons separate, a comma within a number is its decimal mark.
  const pointed = /;./.test(text) ? text.replace(/(?<=\d),(?=\d)/g, '.') : text;
  let label = '';
  for (const part of pointed.replace(/ ?=/g, ':').split(/[ \t,;]+/)) {
    const colon = part.indexOf(':');
    if (colon >= 0) label = part.slice(0, colon);
    if (colon === part.length - 1) continue;
    const value = numberOf(part.slice(colon + 1));
    if (value === undefined) return undefined;
    line.values.push(value);
    line.labels.push(label);
    label = '';
  }
  return line;
}

function parseJsonLine(text: string): Line | undefined {
  const line: Line = { values: [], labels: [] };
  const visit = (node: unknown, path: string[], isElement: boolean): void => {
    if (path.length > DEEPEST_JSON) return;
    if (typeof node !== 'object' || node === null) {
      const value = typeof node === 'number' ? node : numberOf(String(node ?? '!').trim());
      if (value === undefined) return;
      line.values.push(value);
      line.labels.push(path.join('.'));
    } else if (Array.isArray(node)) {
      // An array within an array is a sample, and its values are told apart by their places.
      for (const [at, each] of node.entries()) visit(each, isElement ? [...path, `${at + 1}`] : path, !isElement);
    } else {
      for (const [key, each] of Object.entries(node)) visit(each, [...path, key], false);
    }
  };
  try {
    visit(JSON.parse(text), [], false);
  } catch {
    return undefined;
  }
  return line.values.length > 0 ? line : undefined;
}

export function isBootMessage(text: string): boolean {
  return BOOT.test(text);
}

/** The start of a line, fit to stand in a message. */
export function quote(text: string): string {
  const shown = text.trim().replace(/[^ -~\t]/g, '?');
  return `'${shown.length > 80 ? `${shown.slice(0, 80)}...` : shown}'`;
}
