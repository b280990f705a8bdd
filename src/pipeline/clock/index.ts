/**
 * The clock puts a patient's devices, each with its own crystal and link, on one sample grid. See docs/timing.md.
 *
 *   aligner        cuts the grid into frames, and decides how long to wait for a device
 *     track        one device: its connections, its link delay, its losses
 *     segment      one unbroken run of its counter, resampled from a sample-buffer
 *   recovery/      clock recovery: from arrival times to the time at which each sample was taken
 *   alignment      at calibration: each link's constant delay against the reference, found by lag/
 *   lock/          afterwards: keeps those delays true from the heartbeats
 *   gateway-time   how late the gateway itself runs; wall-clock turns its time into Unix time
 */
import { EMPTY, Observable, type Subscription } from 'rxjs';
import type { DeviceBlock } from '../../../drivers/driver.js';
import type { GridBlock } from '../grid.js';
import { subscribeGuarded } from '../guarded.js';
import type { Aligner } from './aligner.js';

export { Aligner } from './aligner.js';
export { GatewayTime } from './gateway-time.js';

/**
 * Merges the aligner's devices, in its order, into one stream of frames. It goes on when a source ends. The source whose
 * index comes on `replaced$` is subscribed anew.
 */
export function alignOnGrid(
  aligner: Aligner,
  sources: readonly Observable<DeviceBlock>[],
  replaced$: Observable<number> = EMPTY,
): Observable<GridBlock> {
  return new Observable((subscriber) => {
    const feeds: Subscription[] = [];
    const fail = (error: unknown): void => subscriber.error(error);
    const feed = (device: number): void => {
      feeds[device]?.unsubscribe();
      feeds[device] = subscribeGuarded(sources[device], (block) => aligner.push(device, block), fail);
      subscriber.add(feeds[device]);
    };
    subscriber.add(aligner.start(subscriber));
    for (const device of sources.keys()) feed(device);
    subscriber.add(replaced$.subscribe(feed));
  });
}
