import type { ReferenceMatch } from '../../messages/status.js';
import type { WitnessedDevice } from './witness.js';

/** A device that does not show this wearer's heart, and how that is known. */
export type Mismatch = { readonly device: WitnessedDevice } & (
  | { readonly cause: 'reference' | 'outvoted' | 'no majority' }
  /** All devices came back from a break with another beat. `resembles` is the id of the bed whose beat that is. */
  | { readonly cause: 'another beat'; readonly resembles?: string }
);

/** What is known of whose signal it is. Successive blocks share one of these until there is news. */
export interface Whose {
  readonly mismatches: readonly Mismatch[];
  /** The spares that are left out until they have shown this wearer's heartbeats. */
  readonly checking?: readonly WitnessedDevice[];
  /** Set while a reference is attached beside inputs. Its leads are withheld unless it is matched. */
  readonly reference?: ReferenceMatch;
  /** False for a signal that came back after all devices were off, until it is known again by its beat. */
  readonly isRecognised: boolean;
  /** Whether nothing speaks against all inputs being on one heart. */
  readonly areInputsAgreed: boolean;
}

/** A span of Unix time in which a device that may have been on somebody else was streamed and recorded. */
export interface Leak {
  readonly device: string;
  readonly fromMs: number;
  readonly toMs: number;
}

/** Whether the device's channels are missing from the stream and from the analysis. */
const isLeftOut = ({ cause }: Mismatch): boolean => cause === 'outvoted' || cause === 'no majority';

/** The devices whose channels are missing although they deliver. */
export const withheldOf = (whose: Whose | undefined): WitnessedDevice[] => [
  ...(whose?.mismatches.filter(isLeftOut).map(({ device }) => device) ?? []),
  ...(whose?.checking ?? []),
];
