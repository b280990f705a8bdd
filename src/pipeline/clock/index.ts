import { Observable } from 'rxjs';
import type { DeviceBlock } from '../../../drivers/driver.js';
import type { GridBlock } from '../grid.js';
import type { Aligner } from './aligner.js';

export { Aligner } from './aligner.js';

/** Merges the aligner's devices, in its order, into one stream of frames. It goes on when a source ends. */
export function alignOnGrid(aligner: Aligner, sources: readonly Observable<DeviceBlock>[]): Observable<GridBlock> {
  return new Observable((subscriber) => {
    subscriber.add(aligner.start((block) => subscriber.next(block)));
    for (const [device, source] of sources.entries()) {
      subscriber.add(
        source.subscribe({ next: (block) => aligner.push(device, block), error: (error) => subscriber.error(error) }),
      );
    }
  });
}
