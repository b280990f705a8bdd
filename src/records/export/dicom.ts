import { randomFillSync } from 'node:crypto';
import { rowsOf } from '../../../calibration/block.js';
import { because } from '../../messages/causes.js';
import { DicomDict, DicomMetaDictionary } from '../dcmjs.js';
import type { Annotation } from '../record.js';
import { Annotator } from './annotator.js';
import { dicomDataset, type Group, type Survey, sopClassOf } from './dicom-dataset.js';
import { type Job, Quantizer } from './tracing.js';

const EXPLICIT_LITTLE_ENDIAN = '1.2.840.10008.1.2.1';
const IMPLEMENTATION_UID = '2.25.163548120794413370245518962203387615429';
const MAX_ELEMENT_BYTES = 2 ** 32 - 2;
const MAX_ANNOTATIONS = 2000;

async function surveyRows(job: Job): Promise<Survey> {
  const annotations: Annotation[] = [];
  let [rows, hasUntrusted, omitted] = [0, false, 0];
  const annotator = new Annotator(job.tracing, (annotation) => {
    hasUntrusted ||= annotation.text === 'Untrusted' && annotation.durationS !== undefined;
    if (annotations.length < MAX_ANNOTATIONS) annotations.push(annotation);
    else omitted++;
  });
  for await (const block of job.blocks()) {
    annotator.push(block);
    rows += rowsOf(block);
  }
  annotator.finish();
  if (omitted > 0) {
    const text = `${omitted} later gaps, untrusted stretches and events are not annotated.`;
    annotations.push({ atS: annotations[MAX_ANNOTATIONS - 1].atS, text });
    job.warn(`${text} Export shorter intervals, or EDF.`);
  }
  return { rows, hasUntrusted, annotations: annotations.sort((a, b) => a.atS - b.atS) };
}

function encode(dataset: Record<string, unknown>): Buffer {
  const meta = {
    FileMetaInformationVersion: [Uint8Array.of(0, 1).buffer],
    MediaStorageSOPClassUID: dataset.SOPClassUID,
    MediaStorageSOPInstanceUID: dataset.SOPInstanceUID,
    TransferSyntaxUID: EXPLICIT_LITTLE_ENDIAN,
    ImplementationClassUID: IMPLEMENTATION_UID,
    ImplementationVersionName: 'LEADGATE',
  };
  const file = new DicomDict(DicomMetaDictionary.denaturalizeDataset(meta));
  file.dict = DicomMetaDictionary.denaturalizeDataset(dataset);
  return Buffer.from(file.write());
}

/**
 * A DICOM ECG waveform, with derived and measured channels in separate groups. dcmjs encodes everything but the
 * samples, which are streamed into their places; its sequences have no stated length, so nothing else moves.
 */
export async function writeDicom(job: Job): Promise<void> {
  const { tracing } = job;
  const groups = [true, false].flatMap((derived): Group[] => {
    const columns = tracing.channels.flatMap(({ role }, column) => ((role === 'derived') === derived ? [column] : []));
    return columns.length > 0 ? [{ columns, placeholder: randomFillSync(new Uint8Array(16)) }] : [];
  });
  sopClassOf(tracing, groups, 0);
  const survey = await surveyRows(job);
  if (groups.some(({ columns }) => 2 * columns.length * survey.rows > MAX_ELEMENT_BYTES)) {
    throw new Error(
      'DICOM holds 4 GB of samples. Choose a shorter interval with --from and --to.',
      because({ kind: 'format-unfit' }),
    );
  }
  const encoded = encode(dicomDataset(tracing, groups, survey));
  const quantizer = new Quantizer();
  await job.create(job.fileName, async (sink) => {
    let written = 0;
    for (const { columns, placeholder } of groups) {
      const at = encoded.indexOf(placeholder, written);
      encoded.writeUInt32LE(2 * columns.length * survey.rows, at - 4);
      await sink.write(encoded.subarray(written, at));
      let rows = 0;
      for await (const block of job.blocks()) {
        await sink.write(quantizer.toInt16(block, columns));
        rows += rowsOf(block);
      }
      if (rows !== survey.rows) throw new Error('The record changed while it was exported. Export it again.');
      written = at + placeholder.length;
    }
    await sink.write(encoded.subarray(written));
  });
  quantizer.report(job);
  if (tracing.startMs === undefined)
    job.warn('The start time is unknown, so the file is dated 1985-01-01. Pass --start.');
}
