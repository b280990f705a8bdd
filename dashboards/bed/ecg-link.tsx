import { type ComponentChildren, createContext, type VNode } from 'preact';
import { useContext } from 'preact/hooks';
import type { Bed } from '../live/bed.js';
import { bedReviewAddress } from '../review/place.js';

/** Freezes the live paper at an instant. */
export const ScrollBackContext = createContext<((timeMs: number) => void) | undefined>(undefined);

/** A frozen page ends with this much of an episode, so that it shows more than the beats before it. */
const SHOWN_MS = 2500;

interface EcgLinkProps {
  bed: Bed;
  t: number;
  /** Of a pause or a run that begins then. */
  lastedMs?: number;
  /** The id of the event or alert at that instant. */
  event: string;
  label?: string;
  class?: string;
  /** What stands there where there is no ECG to lead to. */
  otherwise?: VNode;
  children: ComponentChildren;
}

/** Leads to the ECG of an instant of the bed's stay. Where it is not recorded, this page may still hold it. */
export function EcgLink({
  bed,
  t,
  lastedMs = 0,
  event,
  label,
  otherwise,
  children,
  ...look
}: EcgLinkProps): VNode | null {
  const scrollBack = useContext(ScrollBackContext);
  const { recording } = bed.status;
  const isHeld = (): boolean => t >= (bed.feeds[bed.waveform].track?.startMs ?? Infinity);
  if (!recording && !(scrollBack && isHeld())) return otherwise ?? null;
  function follow(click: Event): void {
    if (recording || !scrollBack || !isHeld()) return;
    click.preventDefault();
    scrollBack(t + Math.min(lastedMs, SHOWN_MS));
  }
  return (
    <a {...look} href={bedReviewAddress(bed, { t, event })} aria-label={label} onClick={follow}>
      {children}
    </a>
  );
}
