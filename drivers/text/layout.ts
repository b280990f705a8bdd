/** A label, or a place in the line counted from 1. */
export type Field = string | number;

/** The values of a line that share a label: one, or one for each sample. Each unlabelled value is a column. */
export interface Column {
  readonly label: string;
  readonly places: number[];
}

/** Where the values of a line's samples are. */
export interface Layout {
  /** For each sample in turn, the place of each channel. */
  readonly places: readonly number[];
  /** The place of each sample's counter or timestamp, or of the first's alone. Empty without one. */
  readonly clocks: readonly number[];
}

export interface Wanted {
  readonly channels: readonly string[];
  readonly fields?: readonly Field[];
  readonly clock?: Field;
  /** Whether a run of unlabelled values may be several samples. In a line it is far more often a wrong setting. */
  readonly batches: boolean;
}

export function columnsOf(labels: readonly string[]): Column[] {
  const columns = new Map<Field, Column>();
  for (const [place, label] of labels.entries()) {
    const column = columns.get(label || place);
    if (column) column.places.push(place);
    else columns.set(label || place, { label, places: [place] });
  }
  return [...columns.values()];
}

/** A label may leave out the outer keys of nested JSON, as long as it names only one column. */
function find(columns: readonly Column[], field: Field): Column | undefined {
  if (typeof field === 'number') return columns[field - 1];
  const name = field.toLowerCase();
  const inner = columns.filter(({ label }) => label.toLowerCase().endsWith(`.${name}`));
  return columns.find(({ label }) => label.toLowerCase() === name) ?? (inner.length === 1 ? inner[0] : undefined);
}

/** Undefined where the line does not hold what is wanted, or could hold it in more than one way. */
export function layoutOf(labels: readonly string[], wanted: Wanted): Layout | undefined {
  const columns = columnsOf(labels);
  const clock = wanted.clock === undefined ? undefined : find(columns, wanted.clock);
  if (wanted.clock !== undefined && !clock) return undefined;
  const places = placesOf(columns, clock, wanted);
  const clocks = clock?.places ?? [];
  return places && (clocks.length <= 1 || clocks.length * wanted.channels.length === places.length)
    ? { places, clocks }
    : undefined;
}

function placesOf(columns: Column[], clock: Column | undefined, wanted: Wanted): number[] | undefined {
  const { channels, fields, batches } = wanted;
  const named = (fields ?? channels).flatMap((field) => find(columns, field) ?? []).filter((each) => each !== clock);
  if (named.length === channels.length) return interleave(named);
  if (fields) return undefined;
  const rest = columns.filter((column) => column !== clock);
  if (rest.length === channels.length) return interleave(rest);
  const isOneRun = rest.length === 1 || (batches && !clock && rest.every(({ label }) => label === ''));
  const run = rest.flatMap(({ places }) => places);
  return isOneRun && run.length % channels.length === 0 ? run : undefined;
}

function interleave(columns: readonly Column[]): number[] | undefined {
  const { length } = columns[0].places;
  if (columns.some(({ places }) => places.length !== length)) return undefined;
  return columns[0].places.flatMap((_, sample) => columns.map(({ places }) => places[sample]));
}
