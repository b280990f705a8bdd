import { basename, dirname, extname, join } from 'node:path';
import { rowsOf } from '../../../calibration/block.js';
import { because } from '../../messages/causes.js';
import { fillFileAtomic, refuseToOverwrite } from '../atomic.js';
import { SOURCE_CODES, STATUS_SIGNALS } from '../format.js';
import { type Annotation, type Interval, isSynthetic, labelOf, type Role, type SignalRecord } from '../record.js';
import { isAutomatic, parseCaveats } from './annotator.js';
import { needsBaselines, withBaselines } from './baseline.js';
import { FORMAT_NAMES, FORMATS, type FormatName } from './formats.js';
import type { Content, Tracing, TracingChannel } from './tracing.js';

interface ExportOptions extends Interval {
  readonly format?: FormatName;
  readonly channels?: readonly string[];
  /** What the user says about a file that does not say it itself. */
  readonly leads?: 'measured' | 'derived';
  readonly patient?: string;
  readonly zone?: string;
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
  return record.channels.filter((channel) => isSynthetic(record.describe(channel).role));
}

/** What the gateway's output was in an interval: never there, as before a calibration, measured all through, or other. */
type Leads = 'none' | 'measured' | 'derived';

async function leadsIn(record: SignalRecord, interval: Interval): Promise<Leads> {
  if (!record.has('source')) return 'derived';
  let leads: Leads = 'none';
  for await (const { data } of record.read(['source'], interval)) {
    if (data.some((source) => source > SOURCE_CODES.measured)) return 'derived';
    if (data.includes(SOURCE_CODES.measured)) leads = 'measured';
  }
  return leads;
}

/** Everything, except that DICOM and FHIR get a recording's leads alone or, where it has none, its inputs alone. */
function defaultInputs(record: SignalRecord, format: FormatName, leads: Leads): readonly string[] {
  if (record.channels.length === 0) throw new Error(`${record.path} has no channel that is a voltage.`);
  const outputs = outputsOf(record);
  if (outputs.length === 0 || (format !== 'dicom' && format !== 'fhir')) return record.channels;
  const inputs = record.channels.filter((channel) => record.describe(channel).role === 'measured');
  return leads === 'none' && inputs.length > 0 ? inputs : outputs;
}

/** The role in which the gateway's leads are written. Beside inputs, measured ones keep a suffix to tell them apart. */
function outputRole(record: SignalRecord, leads: Leads, besideInputs: boolean, options: ExportOptions): Role {
  if (leads === 'measured') return besideInputs ? 'output' : 'measured';
  if (options.leads !== 'measured') return 'derived';
  throw new Error(`${record.path} says that its leads are derived. Leave out --leads measured.`);
}

function channelsOf(
  record: SignalRecord,
  inputs: readonly string[],
  leads: Leads,
  options: ExportOptions,
): TracingChannel[] {
  if (record.provenance.mayBeDerived && !options.leads) {
    throw new Error(
      `${record.path} has the columns that synthesize --transform writes, and may hold derived leads. ` +
        'Pass --leads derived --unit uV if it came from there, and else --leads measured.',
    );
  }
  const stated = inputs.map((input) => record.describe(input));
  const besideInputs = stated.some(({ role }) => !isSynthetic(role));
  const isMarked = record.provenance.isRecording || outputsOf(record).length > 0;
  const role =
    outputsOf(record).length > 0 ? outputRole(record, leads, besideInputs, options) : (options.leads ?? 'measured');
  const channels = stated.map((channel) => {
    const isInput = channel.role === 'reference' || (isMarked && channel.role === 'measured');
    return { name: channel.name, role: isInput ? channel.role : role, isFiltered: !isInput };
  });
  const labels = channels.map(labelOf);
  const twice = labels.find((label, i) => labels.indexOf(label) < i);
  if (twice) throw new Error(`--channels names ${twice} twice.`);
  return channels;
}

/** The events within an interval, after the caveats that were in force as it began. */
async function eventsOf(record: SignalRecord, fromS: number, toS: number): Promise<Annotation[]> {
  const all = (await record.annotations())
    .filter((each) => !isAutomatic(record, each) && each.atS < toS)
    .map((each) => ({ ...each, atS: each.atS - fromS }))
    .sort((a, b) => a.atS - b.atS);
  const isStanding = ({ atS, text }: Annotation): boolean => atS <= 0 && parseCaveats(text) !== undefined;
  const standing = all.filter(isStanding).slice(-1);
  return [
    ...standing.filter(({ text }) => parseCaveats(text)?.length).map(({ text }) => ({ atS: 0, text })),
    ...all.filter((each) => !isStanding(each) && (fromS === 0 || each.atS + (each.durationS ?? 0) >= 0)),
  ];
}

/** A record, or a part of it, ready to be written in a format. */
export async function contentOf(record: SignalRecord, format: FormatName, options: ExportOptions): Promise<Content> {
  const leads = await leadsIn(record, options);
  const inputs = options.channels ?? defaultInputs(record, format, leads);
  const fromS = Math.round((options.fromS ?? 0) * record.rateHz) / record.rateHz;
  const { startMs } = record;
  const tracing: Tracing = {
    ...record.provenance,
    patient: options.patient ?? record.provenance.patient,
    channels: channelsOf(record, inputs, leads, options),
    status: STATUS_SIGNALS.filter((name) => record.has(name) && !inputs.includes(name)),
    rateHz: record.rateHz,
    firstTimeS: record.firstTimeS + fromS,
    startMs: startMs === undefined ? undefined : startMs + 1000 * fromS,
    zone: options.zone,
    events: await eventsOf(record, fromS, options.toS ?? Infinity),
  };
  const groups = new Set(tracing.channels.map(({ role }) => role === 'derived')).size;
  const isCentred = needsBaselines(format, tracing);
  const passes = (format === 'dicom' ? 1 + groups : 1) + Number(isCentred);
  let pass = 0;
  const content: Content = {
    tracing,
    async *blocks() {
      const onProgress = (fraction: number): void => options.onProgress?.((pass + fraction) / passes);
      let rows = 0;
      for await (const block of record.read([...inputs, ...tracing.status], options, onProgress)) {
        rows += rowsOf(block);
        yield block;
      }
      if (rows === 0)
        throw new Error(
          'The interval is shorter than one sample. Move --from and --to apart.',
          because({ kind: 'span-empty' }),
        );
      pass++;
    },
  };
  return isCentred ? withBaselines(content) : content;
}

/** Streams a record, or a part of it, into another format. */
export async function exportRecord(
  record: SignalRecord,
  out: string,
  options: ExportOptions = {},
): Promise<ExportResult> {
  const format = options.format ?? formatOf(out);
  const { tracing, blocks } = await contentOf(record, format, options);
  const files: string[] = [];
  const warnings: string[] = [];
  let rows = 0;
  await FORMATS[format].write({
    tracing,
    fileName: format === 'wfdb' && extname(out) === '' ? `${basename(out)}.hea` : basename(out),
    async *blocks() {
      rows = 0;
      for await (const block of blocks()) {
        rows += rowsOf(block);
        yield block;
      }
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
