import { rowsOf } from '../../../calibration/block.js';
import { because } from '../../messages/causes.js';
import { VERSION } from '../../version.js';
import type { Annotation } from '../record.js';
import { Annotator } from './annotator.js';
import { leadCode } from './lead-codes.js';
import { hasDerived, type Job, notices, STATUS_MEANINGS, type Tracing } from './tracing.js';

const MDC = 'urn:iso:std:iso:11073:10101';
const UCUM = 'http://unitsofmeasure.org';
/** MDC_ECG_ELEC_POTL. A lead's waveform code is this plus its number. */
const ECG_POTENTIAL = 131_328;
/** MDC_ECG_LEAD_CONFIG. The same for the lead's own code, which is registered for derived leads too. */
const ECG_LEAD = 131_072;
/** FHIR's limit on a string, and so on the samples of one lead. */
const MAX_STRING = 1_048_576;

function codes(tracing: Tracing): { code: object; unit: string }[] {
  const leads = tracing.channels.map((channel) => {
    const { number, text } = leadCode(tracing, channel);
    const numbers = number === 0 ? [ECG_POTENTIAL] : [ECG_POTENTIAL + number, ECG_LEAD + number];
    return { code: { coding: numbers.map((code) => ({ system: MDC, code: `${code}` })), text }, unit: 'uV' };
  });
  const status = tracing.status.map((name) => ({
    code: { text: STATUS_MEANINGS[name] },
    unit: name === 'error_uv' ? 'uV' : '1',
  }));
  return [...leads, ...status];
}

/** A note is Markdown, in which a user's text must stay text. */
const literal = (text: string): string => text.replace(/[\\`*_[\]<>&!#]/g, '\\$&').replace(/\p{Cc}/gu, ' ');

function notes(tracing: Tracing, annotations: readonly Annotation[]): { text: string }[] {
  const when = ({ atS, durationS }: Annotation): string =>
    durationS ? `From ${atS.toFixed(3)} s to ${(atS + durationS).toFixed(3)} s` : `At ${atS.toFixed(3)} s`;
  const timed = annotations.map((annotation) => `${when(annotation)}: ${literal(annotation.text)}`);
  return [...notices(tracing), ...timed].map((text) => ({ text }));
}

function observation(tracing: Tracing, data: readonly string[], rows: number, annotations: Annotation[]): object {
  const { startMs, rateHz, patient } = tracing;
  const instant = (row: number): string => new Date(Math.round((startMs ?? 0) + (1000 * row) / rateHz)).toISOString();
  return {
    resourceType: 'Observation',
    status: 'preliminary',
    category: [
      { coding: [{ system: 'http://terminology.hl7.org/CodeSystem/observation-category', code: 'procedure' }] },
    ],
    code: {
      coding: [{ system: MDC, code: `${ECG_POTENTIAL}`, display: 'MDC_ECG_ELEC_POTL' }],
      text: hasDerived(tracing) ? 'Derived ECG' : 'ECG',
    },
    subject: patient && { type: 'Patient', identifier: { value: patient } },
    effectivePeriod: startMs === undefined ? undefined : { start: instant(0), end: instant(rows) },
    note: notes(tracing, annotations),
    method: hasDerived(tracing) ? { text: 'Leads derived from other leads' } : undefined,
    device: { display: `leadgate ${VERSION}` },
    component: codes(tracing).map(({ code, unit }, column) => ({
      code,
      valueSampledData: {
        origin: { value: 0, unit, system: UCUM, code: unit },
        period: 1000 / rateHz,
        factor: 1,
        dimensions: 1,
        data: data[column],
      },
    })),
  };
}

/** One R4 Observation with a component for each lead, to 0.1 µV. `E` is a missing sample. */
export async function writeFhir(job: Job): Promise<void> {
  const { tracing } = job;
  const annotations: Annotation[] = [];
  const annotator = new Annotator(tracing, (annotation) => annotations.push(annotation));
  const data = [...tracing.channels, ...tracing.status].map(() => '');
  let rows = 0;
  for await (const block of job.blocks()) {
    annotator.push(block);
    for (let column = 0; column < block.width; column++) {
      const samples: (number | string)[] = [];
      for (let at = column; at < block.data.length; at += block.width) {
        samples.push(Number.isFinite(block.data[at]) ? Math.round(block.data[at] * 10) / 10 : 'E');
      }
      data[column] += (rows > 0 ? ' ' : '') + samples.join(' ');
      if (data[column].length > MAX_STRING) {
        const fittingS = Math.floor(rows / tracing.rateHz);
        throw new Error(
          `One FHIR Observation holds about ${fittingS} s of this record. Choose them with --from and --to.`,
          because({ kind: 'span-too-long', mostS: fittingS }),
        );
      }
    }
    rows += rowsOf(block);
  }
  annotator.finish();
  annotations.sort((a, b) => a.atS - b.atS);
  const text = `${JSON.stringify(observation(tracing, data, rows, annotations), undefined, 2)}\n`;
  await job.create(job.fileName, (sink) => sink.write(text));
}
