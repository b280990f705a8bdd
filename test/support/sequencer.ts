import { BaseSequencer, type TestSpecification } from 'vitest/node';

/** These play in real time, and mostly wait. The longest come first. */
const WAITING = ['/test/e2e/', '/test/docs/guides', '/test/dashboards/'];
const BUSY_FILES_A_WAITING_ONE = 3;

const rankOf = ({ moduleId }: TestSpecification) => WAITING.findIndex((part) => moduleId.includes(part));

/** Spreads the files that wait among those that compute, so that no core idles and no long wait comes last. */
export class MixingSequencer extends BaseSequencer {
  override async sort(files: TestSpecification[]) {
    const sorted = await super.sort(files);
    const waiting = sorted.filter((file) => rankOf(file) >= 0).sort((a, b) => rankOf(a) - rankOf(b));
    const mixed = sorted.filter((file) => rankOf(file) < 0);
    for (const [i, file] of waiting.entries()) mixed.splice(i * (BUSY_FILES_A_WAITING_ONE + 1), 0, file);
    return mixed;
  }
}
