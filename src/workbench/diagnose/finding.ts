/** Something that a scan found. */
export interface Finding {
  /** What it is, for a comment. It may hold text that a device chose. */
  readonly note: string;
  /** What the user should check or fill in. */
  readonly remarks?: readonly string[];
  /** Its keys for a configuration, where it was recognised. */
  readonly device?: Readonly<Record<string, unknown>>;
  /** How many channels are yet to be named. */
  readonly unnamed?: number;
}

/** Stands for a value that only the user knows. The configuration refuses it, so that it cannot be overlooked. */
export const SET_ME = 'SET-ME';

function flow(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(flow).join(', ')}]`;
  if (typeof value === 'object' && value !== null) {
    const keys = Object.entries(value).filter(([, each]) => each !== undefined);
    return `{ ${keys.map(([key, each]) => `${key}: ${flow(each)}`).join(', ')} }`;
  }
  const isPlain = typeof value === 'string' && /^[a-z/][\w/.-]*$/i.test(value) && !/^(true|false|null)$/i.test(value);
  return isPlain ? value : JSON.stringify(value);
}

/** A patient's `devices`, in YAML, with all else as comments. */
export function toConfiguration(findings: readonly Finding[]): string {
  let named = 0;
  const lines = findings.flatMap(({ note, remarks = [], device, unnamed = 0 }) => {
    const comments = [note, ...remarks].map((text) => `  # ${text}`);
    if (!device) return comments;
    const channels = unnamed > 0 ? Array.from({ length: unnamed }, () => `P${++named}`) : undefined;
    return [...comments, `  - ${flow({ ...device, channels })}`];
  });
  // A device chooses its own name, which must not add a line to the YAML or send control codes to the terminal.
  return ['devices:', ...lines].map((line) => line.replace(/[\p{C}\u2028\u2029]/gu, '?')).join('\n');
}
