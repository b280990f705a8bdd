/** `waveform` is dropped when it cannot be sent, `state` is retained, `event` is kept until it is delivered. */
export type Delivery = 'waveform' | 'state' | 'event';

/** What the gateway publishes for each patient. */
export const PATIENT_TOPICS = {
  ecg: 'waveform',
  'ecg-binary': 'waveform',
  inputs: 'waveform',
  reference: 'waveform',
  vcg: 'waveform',
  beats: 'waveform',
  vitals: 'waveform',
  status: 'state',
  calibration: 'state',
  events: 'event',
  reply: 'event',
} as const satisfies Record<string, Delivery>;

export type PatientTopic = keyof typeof PATIENT_TOPICS;

export function gatewayTopic(gateway: string): string {
  return `leadgate/${gateway}/status`;
}

/** The gateway publishes on each of these but `command`, which is for its clients. */
export function patientTopic(gateway: string, patient: string, leaf: PatientTopic | 'command'): string {
  return `leadgate/${gateway}/patients/${patient}/${leaf}`;
}

interface TopicParts {
  readonly gateway: string;
  readonly patient?: string;
  readonly leaf: string;
}

export function parseTopic(topic: string): TopicParts | undefined {
  const match = /^leadgate\/([^/]+)\/(?:patients\/([^/]+)\/)?([^/]+)$/.exec(topic);
  return match ? { gateway: match[1], patient: match[2], leaf: match[3] } : undefined;
}
