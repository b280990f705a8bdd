import type { Job } from './tracing.js';

interface Format {
  /** The first is the one that a download gets. */
  readonly extensions: readonly string[];
  readonly contentType: string;
  /** Loaded on demand. */
  write(job: Job): Promise<void>;
}

export const FORMATS = {
  csv: {
    extensions: ['.csv'],
    contentType: 'text/csv; charset=utf-8',
    write: async (job) => (await import('./csv.js')).writeCsvExport(job),
  },
  wfdb: {
    extensions: ['.hea'],
    contentType: 'application/zip',
    write: async (job) => (await import('./wfdb.js')).writeWfdb(job),
  },
  edf: {
    extensions: ['.edf'],
    contentType: 'application/octet-stream',
    write: async (job) => (await import('./edf.js')).writeEdf(job, 2),
  },
  bdf: {
    extensions: ['.bdf'],
    contentType: 'application/octet-stream',
    write: async (job) => (await import('./edf.js')).writeEdf(job, 3),
  },
  dicom: {
    extensions: ['.dcm', '.dicom'],
    contentType: 'application/dicom',
    write: async (job) => (await import('./dicom.js')).writeDicom(job),
  },
  fhir: {
    extensions: ['.json'],
    contentType: 'application/fhir+json',
    write: async (job) => (await import('./fhir.js')).writeFhir(job),
  },
} satisfies Record<string, Format>;

export type FormatName = keyof typeof FORMATS;
export const FORMAT_NAMES = Object.keys(FORMATS) as FormatName[];
