import { z } from 'zod';

/** Waveforms that a gateway only makes when it is configured to, or while someone asks for them by name. */
export const ON_DEMAND_TOPICS = ['ecg-binary', 'inputs', 'reference', 'vcg', 'beats'] as const;

/** How long one message on `watch` keeps them coming. */
export const LEASE_MS = 15_000;

/** Asks for them across an outside broker, which does not tell a publisher who is subscribed. */
export const watchSchema = z.object({ topics: z.array(z.enum(ON_DEMAND_TOPICS)).max(ON_DEMAND_TOPICS.length) });

export function watchTopic(gateway: string, patient: string): string {
  return `leadgate/${gateway}/patients/${patient}/watch`;
}
