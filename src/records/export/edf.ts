import { EdfEncoder } from '../edf/encoder.js';
import { encodeEdfHeader, field, RECORD_COUNT_AT } from '../edf/header.js';
import type { Job } from './tracing.js';

/** Enough for the gaps and untrusted stretches of a bad second. */
const ANNOTATION_BYTES = 240;

export function writeEdf(job: Job, sampleBytes: 2 | 3): Promise<void> {
  const longestEvent = job.tracing.events.reduce((most, { text }) => Math.max(most, Buffer.byteLength(text)), 0);
  const annotationBytes = ANNOTATION_BYTES + Math.min(longestEvent, 4096);
  return job.create(job.fileName, async (sink) => {
    const ready: Buffer[] = [];
    let records = 0;
    const encoder = new EdfEncoder(job.tracing, { sampleBytes, annotationBytes }, (bytes, index) => {
      ready.push(bytes);
      records = index + 1;
    });
    await sink.write(encodeEdfHeader(encoder.header));
    for await (const block of job.blocks()) {
      encoder.push(block);
      await sink.write(Buffer.concat(ready.splice(0)));
    }
    encoder.finish();
    await sink.write(Buffer.concat(ready));
    await sink.overwrite(RECORD_COUNT_AT, Buffer.from(field(records, 8)));
    encoder.quantizer.report(job, sampleBytes === 3 ? '2.097 V' : undefined);
  });
}
