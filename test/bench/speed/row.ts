/** What a row is compared with: its CPU time in the row's unit, or how to install it. */
export type Peer = { readonly name: string } & ({ readonly cpu: number } | { readonly install: string });

/** One line of the table. */
export interface Row {
  readonly work: string;
  readonly input: string;
  /** User and system time together. */
  readonly cpu: number;
  /** Such as `s` or `µs a frame`. */
  readonly unit: string;
  readonly peer?: Peer;
  /** The largest ratio to the peer that is good enough. */
  readonly target?: number;
  readonly peakMb?: number;
  readonly targetMb?: number;
}

/** Groups of rows, by the names that choose them on the command line. A group stops all that it started. */
export type RowGroups = Record<string, () => AsyncIterable<Row> | Iterable<Row>>;

const COLUMNS = ['Work', 'Input', 'CPU', 'Peak MB', 'Compared with', 'Its CPU', 'Ratio', 'Target', 'Met'];

const figure = (value: number) => `${Number(value.toPrecision(3))}`;

function cellsOf({ work, input, cpu, unit, peer, target, peakMb, targetMb }: Row): string[] {
  const ratio = peer && 'cpu' in peer ? cpu / peer.cpu : undefined;
  const isMet = !(ratio > target) && !(peakMb > targetMb);
  return [
    work,
    input,
    `${figure(cpu)} ${unit}`,
    peakMb?.toFixed(0) ?? '',
    peer?.name ?? '',
    peer ? ('cpu' in peer ? `${figure(peer.cpu)} ${unit}` : 'not installed') : '',
    ratio === undefined ? '' : figure(ratio),
    [target ?? [], targetMb ? `${targetMb} MB` : []].flat().join(', '),
    target === undefined || ratio === undefined ? '' : isMet ? 'yes' : 'no',
  ];
}

/** A Markdown table that also reads well in a terminal, and under it how to get each missing peer. */
export function tableOf(rows: readonly Row[]): string {
  const cells = [COLUMNS, ...rows.map(cellsOf)];
  const widths = COLUMNS.map((_, column) => Math.max(...cells.map((line) => line[column].length)));
  const lines = cells
    .toSpliced(
      1,
      0,
      widths.map((width) => '-'.repeat(width)),
    )
    .map((line) => `| ${line.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`);
  const missing = rows.flatMap(({ peer }) =>
    peer && 'install' in peer ? `\n${peer.name} is not installed. To get it, run: ${peer.install}` : [],
  );
  return [...lines, ...new Set(missing)].join('\n');
}
