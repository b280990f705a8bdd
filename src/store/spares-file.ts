import { z } from 'zod';
import { StateFile } from './state-file.js';

const replacementSchema = z.object({
  patient: z.string().describe("The bed's id"),
  device: z.string().describe('The name of the configured device'),
  with: z.string().describe('The spare that serves in its place'),
  address: z.string().describe("That spare's port or address, which tells it under any other name"),
});
export type Replacement = z.infer<typeof replacementSchema>;

const schema = z.object({ replacements: z.array(replacementSchema).readonly() });

/** Which spares serve in which beds. One file has them all, so that no kill can leave a device in two beds. */
export class SparesFile extends StateFile<z.infer<typeof schema>> {
  constructor(dataDir: string, warn: (message: string) => void) {
    super(dataDir, warn, {
      name: 'spares.json',
      format: 'leadgate-spares',
      version: 1,
      schema,
      ifUnread: 'Each bed has its configured devices. Replace those again that a spare stood in for.',
      ifUnwritten: 'After a restart, the last replacement of a device must be made again.',
    });
  }
}
