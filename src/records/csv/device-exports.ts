import { parseClockTime } from './clock-time.js';
import type { Column } from './columns.js';
import { splitRows, statedRate, type Table } from './table.js';

const CYTON_COUNTER = 256;

/** The OpenBCI GUI writes a counter, the channels in µV, and more. Before version 5 it wrote no row of names. */
function openBciTable(path: string, head: string): Table {
  const rows = splitRows(head, ',');
  const first = rows.find(({ kind }) => kind === 'values');
  const channels = Number(/^%Number of channels = (\d+)/im.exec(head)?.[1]);
  const rateHz = statedRate(head);
  if (!first || !rateHz || !(channels < first.cells.length)) {
    throw new Error(`${path} lacks the rate, the channel count or the samples of an OpenBCI GUI recording.`);
  }
  const names = rows.findLast(({ kind, line }) => kind === 'text' && line < first.line)?.cells ?? [];
  const counts = channels >= 8 && rateHz <= 250;
  const columns = first.cells.map((cell, index): Column => {
    const label = names[index] ?? `EXG Channel ${index - 1}`;
    // The Ganglion's counter numbers packets, not samples.
    if (index === 0 && counts) return { index, label, unit: '', kind: 'counter', modulus: CYTON_COUNTER };
    if (index >= 1 && index <= channels) return { index, label, unit: 'uV', kind: 'signal' };
    return { index, label, unit: '', kind: parseClockTime(cell) ? 'clock' : 'other' };
  });
  return { delimiter: ',', mark: '.', columns, headLines: first.line - 1, rateHz, hasArrivalTimes: true };
}

interface OpenSignalsDevice {
  readonly column: string[];
  readonly label: string[];
  readonly sensor: string[];
  readonly resolution: number[];
  readonly device: string;
  readonly position: number;
  readonly 'sampling rate': number;
  readonly date: string;
  readonly time: string;
  readonly convertedValues?: number;
}

/** The ECG sensor's span in mV: the supply voltage over the gain, from PLUX's data sheets. */
const spanMv = (device: string): number => (/bitalino/i.test(device) ? 3300 / 1100 : 3000 / 1019);

function openSignalsColumns(device: OpenSignalsDevice, offset: number): Column[] {
  const { column: names, sensor, resolution } = device;
  return names.map((name, place): Column => {
    const index = offset + place;
    // Ports come last in each list, whether or not the list covers the other columns.
    const fromEnd = place - names.length;
    const modulus = /bitalino/i.test(device.device) ? 16 : undefined;
    if (index === 0 && name === 'nSeq') return { index, label: name, unit: '', kind: 'counter', modulus };
    const kind = sensor.at(fromEnd);
    if (!kind) return { index, label: name, unit: '', kind: 'other' };
    const label = device.label.at(fromEnd) ?? name;
    const isEcg = /^ECG/i.test(kind) || (kind === 'RAW' && !device.convertedValues);
    if (!isEcg) return { index, label, unit: `the scale of its ${kind} sensor`, kind: 'signal' };
    const steps = 2 ** Number(resolution.at(fromEnd));
    const counts = device.convertedValues ? undefined : { zero: steps / 2, perCount: spanMv(device.device) / steps };
    return { index, label, unit: 'mV', kind: 'signal', counts };
  });
}

/** OpenSignals describes each device in a line of JSON, and writes their columns side by side. */
function openSignalsTable(path: string, head: string): Table {
  try {
    const described: Record<string, OpenSignalsDevice> = JSON.parse(/^#\s*(\{.*\})/m.exec(head)?.[1] ?? '');
    const devices = Object.values(described).sort((a, b) => a.position - b.position);
    const columns: Column[] = [];
    for (const device of devices) columns.push(...openSignalsColumns(device, columns.length));
    const [{ date, time, 'sampling rate': rateHz }] = devices;
    const [year, month, day, hours, minutes, seconds] = `${date}-${time}`.split(/[-:]/).map(Number);
    const startMs = new Date(year, month - 1, day, hours, minutes).getTime() + Math.round(seconds * 1000) || undefined;
    return { delimiter: '\t', mark: '.', columns, headLines: 0, rateHz: Number(rateHz) || undefined, startMs };
  } catch (cause) {
    throw new Error(`${path}, line 2: the OpenSignals header is damaged. Export the recording again.`, { cause });
  }
}

/** The layout of a file from a program whose header is no plain row of names. */
export function deviceTable(path: string, head: string): Table | undefined {
  if (/^\s*%OpenBCI Raw/i.test(head)) return openBciTable(path, head);
  if (/^\s*# OpenSignals Text File/i.test(head)) return openSignalsTable(path, head);
  return undefined;
}
