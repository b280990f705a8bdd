import { technical } from '../../calibration/technical.js';
import type { SignalFile } from './format.js';
import { decodeWhole, type HeldFile } from './in-memory.js';
import type { RecordHints } from './record.js';
import { MAX_ARRAY_BYTES, MAX_WHOLE_BYTES, MEGABYTE, readPart, readWhole, type Source } from './source.js';
import { decodeHead } from './text.js';

const HEAD_BYTES = 512;

/** A format that is decoded whole. Each is loaded on demand, so that a command starts quickly. */
interface WholeFormat {
  readonly name: string;
  readonly maxBytes: number;
  /** `head` has one character a byte. */
  matches(head: string): boolean;
  load(): Promise<(bytes: Buffer, hints: RecordHints, maxUnpackedBytes: number) => HeldFile>;
}

const bytesOf = (head: string): Buffer => Buffer.from(head, 'latin1');

// biome-ignore-start lint/suspicious/noControlCharactersInRegex: These are the first bytes of binary formats.
const WHOLE_FORMATS: readonly WholeFormat[] = [
  {
    name: 'DICOM',
    // Three hours of our own export.
    maxBytes: 128 * MEGABYTE,
    matches: (head) => head.startsWith('DICM', 128) || /^[\x02\x08]\0[\0-\x20]\0([A-Z]{2}|.\0\0\0)/s.test(head),
    load: async () => (await import('./carts/dicom.js')).decodeDicom,
  },
  {
    name: 'SCP-ECG',
    maxBytes: MAX_WHOLE_BYTES,
    // Early files lack the name, but the first pointer is always that of section 0 to byte 7.
    matches: (head) => /^.{8}\0\0.{6}(SCPECG|.{6}\0\0.{4}\x07\0\0\0)/s.test(head),
    load: async () => (await import('./carts/scp.js')).decodeScp,
  },
  {
    name: 'NumPy',
    maxBytes: MAX_ARRAY_BYTES,
    matches: (head) => /^(\x93NUMPY|PK\x03\x04.{26}[^\0]{1,200}?\.npy)/s.test(head),
    load: async () => (await import('./arrays/numpy.js')).decodeNumpy,
  },
  {
    name: 'MATLAB',
    maxBytes: MAX_ARRAY_BYTES,
    // Version 4 has no mark: a small type, rows, columns, a flag, and the length of the name that follows.
    matches: (head) =>
      /^(.{124}(\0[\x01\x02]IM|[\x01\x02]\0MI)|[\0-\x34]\0{3}.{8}[\0\x01]\0{3}[\x02-\x40]\0{3}[a-z])/is.test(head),
    load: async () => (await import('./arrays/matlab.js')).decodeMatlab,
  },
  {
    name: 'XML',
    maxBytes: MAX_WHOLE_BYTES,
    matches: (head) => /^\s*<(\?xml|!--|!DOCTYPE|[\w:]+(\s+[\w:]+\s*=|>\s*<))/i.test(decodeHead(bytesOf(head))),
    load: async () => (await import('./carts/xml.js')).decodeXml,
  },
];

/** What people take for an ECG's file, and what to do instead. */
const NO_RECORDS: readonly [RegExp, string][] = [
  [/^(%PDF-|\x89PNG|\xff\xd8\xff)/, 'is a PDF or a picture, which holds no samples. Export the ECG as DICOM or XML'],
  [/^(PK\x03\x04|\xd0\xcf\x11\xe0)/, 'is a spreadsheet or an archive. Save it as CSV, or unpack it'],
  [/^\x1f\x8b/, 'is compressed with gzip. Unpack it'],
  [/^\x89HDF/, 'is HDF5, which leadgate does not read. Save its array as NumPy, MATLAB or CSV'],
  [/^ISHNE1/, 'is an ISHNE Holter file, which leadgate does not read. Export it as EDF'],
  [
    /^\S+\.(dat|mat) +\d+\S* +[-\d]/m,
    `is a WFDB header, without its samples. Use a format of one file, such as EDF ${technical('On disk, a header must end in .hea')}`,
  ],
];
// biome-ignore-end lint/suspicious/noControlCharactersInRegex: See above.

/** Opens a single file, whose format is told by its content. */
export async function openSource(source: Source, hints: RecordHints): Promise<SignalFile> {
  const head = (await readPart(source, 0, HEAD_BYTES)).toString('latin1');
  if (head === '') throw new Error(`${source.name} is empty.`);
  const isEdf = /^(0 {7}|\xffBIOSEMI)[^\n]{248}/.test(head);
  const format = isEdf ? undefined : WHOLE_FORMATS.find(({ matches }) => matches(head));
  if (format) {
    const [bytes, decode] = await Promise.all([readWhole(source, format.name, format.maxBytes), format.load()]);
    return decodeWhole(source.name, source.files, () => decode(bytes, hints, source.maxUnpackedBytes));
  }
  if (isEdf || /\.[eb]df$/i.test(source.name)) return (await import('./edf/reader.js')).openEdf(source, hints);
  const other = NO_RECORDS.find(([pattern]) => pattern.test(head));
  if (other) throw new Error(`${source.name} ${other[1]}.`);
  return (await import('./csv/reader.js')).openCsv(source, hints);
}
