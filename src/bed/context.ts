import type { Logger } from 'pino';
import type { Time } from '../../drivers/time.js';
import type { PatientEvent } from '../messages/monitoring.js';
import type { Fitter } from '../pipeline/fit.js';
import type { Load } from '../pipeline/lead-source.js';
import type { OwnBeat } from '../pipeline/wearer/own-beat.js';
import type { Wiring } from '../pipeline/wiring.js';
import type { GatewayServer } from '../server/server.js';
import type { DataFolder } from '../store/data-folder.js';
import type { CartJobs } from './cart.js';
import type { SharedReference } from './shared-reference.js';
import type { Spares } from './spares.js';

/** What the gateway gives a bed. */
export interface BedContext {
  /** The gateway's name. */
  readonly gateway: string;
  /** This patient id's part of the data folder. */
  readonly folder: string;
  readonly wiring: Wiring;
  readonly server: Pick<GatewayServer, 'writer'>;
  readonly sharedReference: SharedReference;
  readonly spares: Spares;
  /** The beat of each open stay, by the id of its bed, to tell where a signal has strayed from. */
  readonly ownBeats: Map<string, OwnBeat>;
  readonly fitter: Fitter;
  readonly cartJobs: CartJobs;
  readonly time: Time;
  readonly log: Logger;
  /** What the gateway leaves undone, while it is overloaded. */
  readonly overload: Load;
  /** The ids of the beds in which a subject's stay is open. */
  bedsOf(subject: string): string[];
  readonly disk: Pick<DataFolder, 'fault' | 'room' | 'journals'>;
  onEvent(event: PatientEvent): void;
}
