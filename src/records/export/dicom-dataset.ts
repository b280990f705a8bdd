import { randomUUID } from 'node:crypto';
import { TWELVE_LEADS } from '../../../calibration/leads.js';
import { because } from '../../messages/causes.js';
import { VERSION } from '../../version.js';
import type { Annotation } from '../record.js';
import { plainLine } from '../text.js';
import { UNKNOWN_START_MS } from '../time.js';
import { leadCode } from './lead-codes.js';
import { DERIVED_NOTICE, filterNotices, hasDerived, shortId, type Tracing, type TracingChannel } from './tracing.js';

/** Channels that share one Waveform Data element. */
export interface Group {
  readonly columns: readonly number[];
  /** Stands in for the samples while the rest is encoded. */
  readonly placeholder: Uint8Array;
}

/** What a first pass over the rows found. */
export interface Survey {
  readonly rows: number;
  readonly annotations: readonly Annotation[];
  readonly hasUntrusted: boolean;
}

const WAVEFORM_STORAGE = '1.2.840.10008.5.1.4.1.1.9.1';

/** A UID under the root that ISO gives to UUIDs. */
const newUid = (): string => `2.25.${BigInt(`0x${randomUUID().replaceAll('-', '')}`)}`;

/** A backslash would part the text into two values. */
const short = (text: string, bytes: number): string => plainLine(text.replaceAll('\\', ' '), bytes);

const decimal = (value: number): string => `${Number(value.toPrecision(10))}`;

const code = (value: string, scheme: string, meaning: string): object => ({
  CodeValue: value,
  CodingSchemeDesignator: scheme,
  CodeMeaning: meaning,
});

/** The narrowest class that holds the tracing: 12-lead, General or Ambulatory ECG. */
export function sopClassOf({ channels, rateHz }: Tracing, groups: readonly Group[], rows: number): string {
  const widest = Math.max(...groups.map(({ columns }) => columns.length));
  const isTwelve = TWELVE_LEADS.every((lead) => channels.some(({ name }) => name === lead));
  if (rateHz < 50 || rateHz > 1000) {
    throw new Error(`DICOM holds an ECG at 50 to 1000 Hz, and this one is at ${rateHz} Hz. Export it as EDF or WFDB.`);
  }
  if (rateHz < 200 ? groups.length > 1 || widest > 12 : widest > 24) {
    const most = rateHz < 200 ? '12 channels, all measured or all derived' : '24 channels';
    throw new Error(
      `At ${rateHz} Hz, DICOM holds ${most}. Choose them with --channels.`,
      because({ kind: 'format-unfit' }),
    );
  }
  if (rateHz < 200) return `${WAVEFORM_STORAGE}.3`;
  return `${WAVEFORM_STORAGE}.${isTwelve && channels.length <= 13 && rows <= 16_384 ? 1 : 2}`;
}

function channelItem(tracing: Tracing, channel: TracingChannel, hasUntrusted: boolean): object {
  const { number, meaning, text } = leadCode(tracing, channel);
  const { bandHz, notchHz } = channel.isFiltered ? tracing : ({} as Partial<Tracing>);
  const isDerived = channel.role === 'derived';
  return {
    ChannelLabel: short(text, 16),
    ...(hasUntrusted && channel.role !== 'measured' && { ChannelStatus: 'QUESTIONABLE' }),
    ChannelSourceSequence: [code(`2:${number}`, 'MDC', meaning)],
    ...(isDerived && { ChannelDerivationDescription: 'Derived: synthesized from other leads, not measured' }),
    ChannelSensitivity: '1',
    ChannelSensitivityUnitsSequence: [code('uV', 'UCUM', 'microvolt')],
    ChannelSensitivityCorrectionFactor: '1',
    ChannelBaseline: `${channel.baselineUv ?? 0}`,
    ChannelSampleSkew: '0',
    WaveformBitsStored: 16,
    ...(bandHz && { FilterLowFrequency: decimal(bandHz[0]), FilterHighFrequency: decimal(bandHz[1]) }),
    ...(notchHz && { NotchFilterFrequency: decimal(notchHz) }),
  };
}

function groupItem(tracing: Tracing, { columns, placeholder }: Group, { rows, hasUntrusted }: Survey): object {
  const channels = columns.map((column) => tracing.channels[column]);
  const isDerived = channels[0].role === 'derived';
  return {
    WaveformOriginality: isDerived ? 'DERIVED' : 'ORIGINAL',
    NumberOfWaveformChannels: channels.length,
    NumberOfWaveformSamples: rows,
    SamplingFrequency: decimal(tracing.rateHz),
    MultiplexGroupLabel: isDerived ? 'DERIVED' : 'RHYTHM',
    ChannelDefinitionSequence: channels.map((channel) => channelItem(tracing, channel, hasUntrusted)),
    WaveformBitsAllocated: 16,
    WaveformSampleInterpretation: 'SS',
    WaveformPaddingValue: [Uint8Array.of(0x00, 0x80).buffer],
    WaveformData: [placeholder.buffer],
    _vrMap: { WaveformPaddingValue: 'OW', WaveformData: 'OW' },
  };
}

function annotationItem(groups: readonly Group[], { atS, durationS, text }: Partial<Annotation>): object {
  return {
    UnformattedTextValue: short(text ?? '', 1024),
    // Channel 0 stands for all channels of a group.
    ReferencedWaveformChannels: groups.flatMap((_, group) => [group + 1, 0]),
    ...(atS !== undefined && {
      TemporalRangeType: durationS ? 'SEGMENT' : 'POINT',
      ReferencedTimeOffsets: (durationS ? [atS, atS + durationS] : [atS]).map(decimal),
    }),
  };
}

/** The data set, with attributes under their keywords. */
export function dicomDataset(tracing: Tracing, groups: readonly Group[], survey: Survey): Record<string, unknown> {
  const iso = new Date(Math.round(tracing.startMs ?? UNKNOWN_START_MS)).toISOString();
  const [date, time] = iso.replace(/[-:Z]/g, '').split('T');
  const annotations = [
    ...(hasDerived(tracing) ? [{ text: DERIVED_NOTICE }] : []),
    ...(tracing.startMs === undefined ? [{ text: 'The time of acquisition is unknown.' }] : []),
    // DICOM's attributes hold a filter's corners, and not its phase.
    ...(tracing.phase ? filterNotices(tracing).map((text) => ({ text })) : []),
    ...survey.annotations,
  ];
  return {
    SpecificCharacterSet: 'ISO_IR 192',
    SOPClassUID: sopClassOf(tracing, groups, survey.rows),
    SOPInstanceUID: newUid(),
    StudyInstanceUID: newUid(),
    SeriesInstanceUID: newUid(),
    TimezoneOffsetFromUTC: '+0000',
    StudyDate: date,
    StudyTime: time,
    ContentDate: date,
    ContentTime: time,
    AcquisitionDateTime: `${date}${time}+0000`,
    Modality: 'ECG',
    Manufacturer: 'leadgate',
    SoftwareVersions: VERSION,
    SeriesDescription: hasDerived(tracing) ? 'Derived ECG, not for diagnosis' : 'ECG',
    PatientID: short(shortId(tracing.patient ?? '', 64), 64),
    StudyID: '1',
    SeriesNumber: '1',
    InstanceNumber: '1',
    // Required to be present, and allowed to be empty.
    ...{ PatientName: '', PatientBirthDate: '', PatientSex: '', ReferringPhysicianName: '', AccessionNumber: '' },
    AcquisitionContextSequence: [],
    ...(annotations.length > 0 && {
      WaveformAnnotationSequence: annotations.map((each) => annotationItem(groups, each)),
    }),
    WaveformSequence: groups.map((group) => groupItem(tracing, group, survey)),
  };
}
