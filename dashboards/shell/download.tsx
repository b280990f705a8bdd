import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { ask, blobOf } from '../live/http.js';
import type { Ward } from '../live/ward.js';
import { FormDialog } from './form-dialog.js';
import { useWard } from './hooks.js';
import { NamedSelect } from './select.js';

const FORMATS = { csv: 'CSV', wfdb: 'WFDB', edf: 'EDF+', bdf: 'BDF+', dicom: 'DICOM ECG', fhir: 'FHIR Observation' };

export interface FileRequest extends RequestInit {
  readonly url: string;
  /** The browser then fetches it again straight to the disk, and not through this page's memory. */
  readonly isLarge?: boolean;
}

function nameIn(disposition: string): string {
  const exact = /filename\*=UTF-8''([^;]+)/.exec(disposition)?.[1];
  return exact ? decodeURIComponent(exact) : (/filename="([^"]+)"/.exec(disposition)?.[1] ?? '');
}

/** Asks first, so that a refusal is thrown in words and not saved as the file. */
export async function download(ward: Ward, { url, isLarge, ...request }: FileRequest): Promise<undefined> {
  const response = await ask(url, request);
  const link = document.createElement('a');
  link.download = nameIn(response.headers.get('content-disposition') ?? '');
  if (isLarge) await response.body?.cancel();
  link.href = isLarge ? url : URL.createObjectURL(await blobOf(response));
  link.click();
  setTimeout(URL.revokeObjectURL, 60_000, link.href);
  ward.tell(`${isLarge ? 'Downloading' : 'Downloaded'} ${link.download}`);
}

interface DownloadProps {
  /** Says or asks which span it is. */
  children: ComponentChildren;
  isInvalid?: boolean;
  requestOf(format: string): FileRequest;
  onClose(): void;
}

/** Saves a span of ECG as a file, live or in review. */
export function DownloadDialog({ children, requestOf, ...dialog }: DownloadProps): VNode {
  const ward = useWard();
  const [format, setFormat] = useState<keyof typeof FORMATS>('csv');
  return (
    <FormDialog
      {...dialog}
      title="Download the ECG"
      action="Download"
      onSubmit={(_, { signal }) => download(ward, { ...requestOf(format), signal })}
    >
      {children}
      <NamedSelect label="Format" names={FORMATS} value={format} onChange={setFormat} />
    </FormDialog>
  );
}
