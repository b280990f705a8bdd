import { type NumberType, numbersIn } from '../binary.js';
import { type Dataset, tagOf } from '../dcmjs.js';
import { damaged, type HeldFile, type HeldSignal, notRead, Refusal, scaled } from '../in-memory.js';
import type { Annotation } from '../record.js';
import { UNKNOWN_START_MS } from '../time.js';
import { readDataset } from './dicom-file.js';
import { asDerived, cornerHz, knownLead, LEAD_NUMBERS, parseTimeStamp, textOf } from './fields.js';

const SAMPLE_TYPES: Record<string, NumberType> = { SB: 'i1', UB: 'u1', SS: 'i2', US: 'u2', SL: 'i4', UL: 'u4' };
const BEAT_LABELS = /median|representative|average|template|beat/i;
/** Beside a longer group, one as short as this is an averaged beat, whatever its label. */
const LONGEST_BEAT_S = 2;

/** The lead systems of CID 3263 whose 12 leads are computed, and the two that it had from SCP-ECG before those. */
const DERIVED_SYSTEMS = ['10:11269', '10:11270', '10:11283', '10:11284', '10:11285', '5.4.5-33-1-5', '5.4.5-33-1-6'];

const values = (set: Dataset | undefined, keyword: string): unknown[] => [set?.[tagOf(keyword)]?.Value ?? []].flat();
const items = (set: Dataset, keyword: string): Dataset[] =>
  values(set, keyword).filter((item): item is Dataset => item instanceof Object);
const text = (set: Dataset | undefined, keyword: string): string => textOf(`${values(set, keyword)[0] ?? ''}`) ?? '';
const number = (set: Dataset, keyword: string, absent = Number.NaN): number => Number(text(set, keyword) || absent);

/** A maker's private code can be judged only by its text. */
const isDerivedSystem = (code: Dataset): boolean =>
  DERIVED_SYSTEMS.includes(text(code, 'CodeValue')) || /12.lead.* derived/i.test(text(code, 'CodeMeaning'));

function bytesOf(set: Dataset, keyword: string): Uint8Array {
  const [value] = values(set, keyword);
  return value instanceof ArrayBuffer ? new Uint8Array(value) : new Uint8Array();
}

const lengthS = (group: Dataset): number =>
  number(group, 'NumberOfWaveformSamples') / number(group, 'SamplingFrequency');

/** The multiplex groups that hold the rhythm, the longest first. */
function rhythmGroups(dataset: Dataset): Dataset[] {
  const all = items(dataset, 'WaveformSequence');
  if (all.length === 0) throw damaged('its waveforms cannot be found');
  const rhythms = all.filter((group) => !BEAT_LABELS.test(text(group, 'MultiplexGroupLabel')));
  if (rhythms.length === 0) throw new Refusal('holds only a median beat. Export it with the rhythm');
  const [longest, ...others] = rhythms.sort((a, b) => lengthS(b) - lengthS(a));
  return [longest, ...others.filter((group) => lengthS(group) > LONGEST_BEAT_S || lengthS(group) === lengthS(longest))];
}

/** The lead's name in words counts before its code, which converters often number from 1 to 12. */
function labelOf(channel: Dataset, place: number): string {
  const [source] = items(channel, 'ChannelSourceSequence');
  const [meaning, own] = [text(source, 'CodeMeaning'), text(channel, 'ChannelLabel')];
  const coded = LEAD_NUMBERS.get(Number(/^(?:2:|5\.6\.3-9-)(\d+)$/.exec(text(source, 'CodeValue'))?.[1]));
  if (/ (derived|reference)$/.test(own)) return own;
  const label = knownLead(meaning) ?? coded ?? knownLead(own) ?? (own || meaning || `ch${place + 1}`);
  return coded === asDerived(label) ? coded : label;
}

function signalsOf(group: Dataset, isLittle: boolean, firstRow: number): HeldSignal[] {
  const channels = items(group, 'ChannelDefinitionSequence');
  const [width, length] = [number(group, 'NumberOfWaveformChannels'), number(group, 'NumberOfWaveformSamples')];
  const [kind, bits] = [text(group, 'WaveformSampleInterpretation'), number(group, 'WaveformBitsAllocated')];
  const type = Object.hasOwn(SAMPLE_TYPES, kind) ? SAMPLE_TYPES[kind] : undefined;
  if (!type || 8 * Number(type[1]) !== bits) throw notRead(`holds DICOM samples of type "${kind}" in ${bits} bits`);
  const counts = numbersIn(bytesOf(group, 'WaveformData'), type, isLittle);
  // A value's length is rounded up to an even number of bytes.
  const spare = counts.length - width * length;
  if (width !== channels.length || !Number.isInteger(length) || !(spare >= 0 && spare < Math.max(2, width))) {
    throw damaged(`it claims ${length} samples of ${width} channels, and holds ${counts.length} of ${channels.length}`);
  }
  const paddings = numbersIn(bytesOf(group, 'WaveformPaddingValue'), type, isLittle);
  // ECG Toolkit declares 0 as its padding, which is also the commonest sample.
  const padding = (paddings.length > 0 && paddings.at(0)) || undefined;
  return channels.map((channel, place) => {
    const perCount = number(channel, 'ChannelSensitivity') * number(channel, 'ChannelSensitivityCorrectionFactor', 1);
    const baseline = number(channel, 'ChannelBaseline', 0);
    const label = labelOf(channel, place);
    return {
      label: text(group, 'WaveformOriginality') === 'DERIVED' ? asDerived(label) : label,
      unit: text(items(channel, 'ChannelSensitivityUnitsSequence')[0], 'CodeValue'),
      problem: perCount && Number.isFinite(perCount + baseline) ? undefined : 'has no sensitivity, and so no scale',
      firstRow: firstRow + Math.round(number(channel, 'ChannelOffset', 0) * number(group, 'SamplingFrequency')),
      length,
      at(index) {
        const count = counts.at(index * width + place);
        return count === padding ? Number.NaN : count * perCount + baseline;
      },
    };
  });
}

function startOf(dataset: Dataset): number | undefined {
  const stamps = [
    text(dataset, 'AcquisitionDateTime'),
    text(dataset, 'ContentDate') + text(dataset, 'ContentTime'),
    text(dataset, 'StudyDate') + text(dataset, 'StudyTime'),
  ];
  // A stamp's own zone comes first, and the rest of the text is then not read.
  const startMs = stamps.map((stamp) => parseTimeStamp(stamp + text(dataset, 'TimezoneOffsetFromUTC'))).find(Boolean);
  return startMs === UNKNOWN_START_MS ? undefined : startMs;
}

function annotationsOf(dataset: Dataset): Annotation[] {
  return items(dataset, 'WaveformAnnotationSequence').flatMap((item) => {
    const [atS, toS] = values(item, 'ReferencedTimeOffsets').map(Number);
    const note = `${values(item, 'UnformattedTextValue')[0] ?? ''}`;
    return note && atS >= 0 ? { atS, text: note, durationS: toS > atS ? toS - atS : undefined } : [];
  });
}

/** Our own export keeps the trust in its leads as annotations, which later exports need as a signal again. */
function trustSignals(annotations: readonly Annotation[], rows: number, rateHz: number): HeldSignal[] {
  const untrusted = annotations.filter((each) => each.text === 'Untrusted');
  if (untrusted.length === 0) return [];
  const trusted = new Uint8Array(rows).fill(1);
  const cut = annotations.find((each) => each.text.endsWith('are not annotated.'));
  if (cut) trusted.fill(0, Math.round(cut.atS * rateHz));
  for (const { atS, durationS = 0 } of untrusted) {
    trusted.fill(0, Math.round(atS * rateHz), Math.round((atS + durationS) * rateHz));
  }
  return [scaled({ label: 'trusted', unit: '' }, trusted)];
}

/** DICOM PS3.3, C.10.9: the waveform module of the 12-Lead, General and Ambulatory ECG objects. */
export function decodeDicom(bytes: Buffer): HeldFile {
  const { dataset, isLittle } = readDataset(bytes);
  const groups = rhythmGroups(dataset);
  const rateHz = number(groups[0], 'SamplingFrequency');
  const offsetsMs = groups.map((group) => number(group, 'MultiplexGroupTimeOffset', 0));
  const firstMs = Math.min(...offsetsMs);
  const placement = items(dataset, 'AcquisitionContextSequence').flatMap((item) => items(item, 'ConceptCodeSequence'));
  const isDerived = placement.some(isDerivedSystem);
  const signals: HeldSignal[] = [];
  groups.forEach((group, i) => {
    const taken = new Set(signals.map(({ label }) => label));
    const ownHz = number(group, 'SamplingFrequency');
    for (const signal of signalsOf(group, isLittle, Math.round(((offsetsMs[i] - firstMs) * rateHz) / 1000) || 0)) {
      const label = isDerived ? asDerived(signal.label) : signal.label;
      const unread = ownHz === rateHz ? {} : { length: 0, problem: `is sampled at ${ownHz} Hz, unlike the rhythm` };
      if (!taken.has(label)) signals.push({ ...signal, label, ...unread });
    }
  });
  const isOwn = text(dataset, 'Manufacturer') === 'leadgate';
  const annotations = isOwn ? annotationsOf(dataset) : [];
  const [channel] = items(groups[0], 'ChannelDefinitionSequence');
  const [name] = values(dataset, 'PatientName') as ({ Alphabetic?: string } | undefined)[];
  const [family, given] = `${name?.Alphabetic ?? ''}`.split('^');
  const patientId = textOf(text(dataset, 'PatientID'));
  const startMs = startOf(dataset);
  return {
    signals: [...signals, ...trustSignals(annotations, number(groups[0], 'NumberOfWaveformSamples'), rateHz)],
    rateHz,
    startMs: startMs && startMs + firstMs,
    provenance: isOwn ? { patient: patientId } : undefined,
    acquisition: {
      patientId,
      patientName: textOf(given, family),
      highPassHz: cornerHz(text(channel, 'FilterLowFrequency')),
      lowPassHz: cornerHz(text(channel, 'FilterHighFrequency')),
      notchHz: cornerHz(text(channel, 'NotchFilterFrequency')),
    },
    annotations: async () => annotations,
  };
}
