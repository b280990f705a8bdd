import { basename, dirname, extname, join } from 'node:path';
import { rowsOf } from '../../../calibration/block.js';
import { fillFileAtomic, refuseToOverwrite } from '../atomic.js';
import { SOURCE_CODES, STATUS_SIGNALS } from '../format.js';
import type { Annotation, Interval, Role, SignalRecord } from '../record.js';
import { isAutomatic } from './annotator.js';
import { FORMAT_NAMES, FORMATS, type FormatName } from './formats.js';
import { labelOf, type Tracing, type TracingChannel } from './tracing.js';

interface ExportOptions extends Interval {
  readonly format?: FormatName;
  readonly channels?: readonly string[];
  /** What the user says about a file that does not say it itself. */
  readonly leads?: 'measured' | 'derived';
  readonly patient?: string;
  /** Unix time of the record's first sample. */
  readonly startMs?: number;
  readonly onProgress?: (fraction: number) => void;
}

interface ExportResult {
  readonly files: readonly string[];
  readonly tracing: Tracing;
  readonly rows: number;
  readonly warnings: readonly string[];
}

function formatOf(out: string): FormatName {
  const format = FORMAT_NAMES.find((name) => FORMATS[name].extensions.includes(extname(out).toLowerCase()));
  if (format) return format;
  const endings = FORMAT_NAMES.map((name) => FORMATS[name].extensions[0]).join(', ');
  throw new Error(`The name ${out} does not tell the format. End it in ${endings}, or pass --format.`);
}

/** The channels that the file itself marks as the gateway's work. */
function outputsOf(record: SignalRecord): string[] {
  return record.channels.filter((channel) => record.describe(channel).role !== 'measured');
}

/** Everything, except that DICOM and FHIR get a recording's leads without its unfiltered inputs. */
function defaultInputs(record: SignalRecord, format: FormatName): readonly string[] {
  if (record.channels.length === 0) throw new Error(`${record.path} has no channel that is a voltage.`);
  const outputs = outputsOf(record);
  return outputs.length > 0 && (format === 'dicom' || format === 'fhir') ? outputs : record.channels;
}

/** Whether the gateway's output was measured all through the interval. */
async function wasMeasured(record: SignalRecord, interval: Interval): Promise<boolean> {
  if (!record.has('source')) return false;
  let measured = false;
  for await (const { data } of record.read(['source'], interval)) {
    if (data.some((source) => source > SOURCE_CODES.measured)) return false;
    measured ||= data.includes(SOURCE_CODES.measured);
  }
  return measured;
}

/** The role in which the gateway's leads are written. Beside inputs, measured ones keep a suffix to tell them apart. */
async function outputRole(record: SignalRecord, besideInputs: boolean, options: ExportOptions): Promise<Role> {
  if (await wasMeasured(record, options)) return besideInputs ? 'output' : 'measured';
  if (options.leads !== 'measured') return 'derived';
  throw new Error(`${record.path} says that its leads are derived. Leave out --leads measured.`);
}

async function channelsOf(
  record: SignalRecord,
  inputs: readonly string[],
  options: ExportOptions,
): Promise<TracingChannel[]> {
  if (record.provenance.mayBeDerived && !options.leads) {
    throw new Error(
      `${record.path} has the columns that synthesize --transform writes, and may hold derived leads. ` +
        'Pass --leads derived --unit uV if it came from there, and else --leads measured.',
    );
  }
  const stated = inputs.map((input) => record.describe(input));
  const besideInputs = stated.some(({ role }) => role === 'measured');
  const isMarked = outputsOf(record).length > 0;
  const role = isMarked ? await outputRole(record, besideInputs, options) : (options.leads ?? 'measured');
  const channels = stated.map((channel) => {
    const isInput = isMarked && channel.role === 'measured';
    return { name: channel.name, role: isInput ? channel.role : role, isFiltered: !isInput };
  });
  const labels = channels.map(labelOf);
  const twice = labels.find((label, i) => labels.indexOf(label) < i);
  if (twice) throw new Error(`--channels names ${twice} twice.`);
  return channels;
}

async function eventsOf(record: SignalRecord, fromS: number, toS: number): Promise<Annotation[]> {
  return (await record.annotations())
    .filter(
      (each) => !isAutomatic(each) && (fromS === 0 || each.atS + (each.durationS ?? 0) >= fromS) && each.atS < toS,
    )
    .map((each) => ({ ...each, atS: each.atS - fromS }))
    .sort((a, b) => a.atS - b.atS);
}

async function tracingOf(record: SignalRecord, inputs: readonly string[], options: ExportOptions): Promise<Tracing> {
  const fromS = Math.round((options.fromS ?? 0) * record.rateHz) / record.rateHz;
  const startMs = options.startMs ?? record.startMs;
  return {
    ...record.provenance,
    patient: options.patient ?? record.provenance.patient,
    channels: await channelsOf(record, inputs, options),
    status: STATUS_SIGNALS.filter((name) => record.has(name) && !inputs.includes(name)),
    rateHz: record.rateHz,
    firstTimeS: record.firstTimeS + fromS,
    startMs: startMs === undefined ? undefined : startMs + 1000 * fromS,
    events: await eventsOf(record, fromS, options.toS ?? Infinity),
  };
}

/** Streams a record, or a part of it, into another format. */
export async function exportRecord(
  record: SignalRecord,
  out: string,
  options: ExportOptions = {},
): Promise<ExportResult> {
  const format = options.format ?? formatOf(out);
  const inputs = options.channels ?? defaultInputs(record, format);
  const tracing = await tracingOf(record, inputs, options);
  const groups = new Set(tracing.channels.map(({ role }) => role === 'derived')).size;
  const passes = format === 'dicom' ? 1 + groups : 1;
  const files: string[] = [];
  const warnings: string[] = [];
  let [pass, rows] = [0, 0];
  await FORMATS[format].write({
    tracing,
    fileName: format === 'wfdb' && extname(out) === '' ? `${basename(out)}.hea` : basename(out),
    async *blocks() {
      const onProgress = (fraction: number): void => options.onProgress?.((pass + fraction) / passes);
      rows = 0;
      for await (const block of record.read([...inputs, ...tracing.status], options, onProgress)) {
        rows += rowsOf(block);
        yield block;
      }
      if (rows === 0) throw new Error('The interval is shorter than one sample. Move --from and --to apart.');
      pass++;
    },
    async create(fileName, fill) {
      const path = join(dirname(out), fileName);
      await refuseToOverwrite(path, record.files);
      files.push(path);
      await fillFileAtomic(path, (file) =>
        fill({
          write: (bytes) => file.writeFile(bytes),
          overwrite: async (position, bytes) => void (await file.write(bytes, 0, bytes.length, position)),
        }),
      );
    },
    warn: (text) => warnings.push(text),
  });
  return { files, tracing, rows, warnings };
}
