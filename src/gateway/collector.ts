import { setFlagsFromString } from 'node:v8';

const FLAG = 'heap-growing-percent';
const GROWING_PERCENT = 100;

/**
 * V8 lets a steady heap grow by a tenth before it traces all of it again. For a full ward that is every few seconds, and
 * holds frames up for 100 ms each time. This trades some memory for that, in the whole process, unless Node was told otherwise.
 */
export function spaceOutCollections(): void {
  const isGiven = process.execArgv.some((flag) => flag.replaceAll('_', '-').includes(FLAG));
  if (!isGiven) setFlagsFromString(`--${FLAG}=${GROWING_PERCENT}`);
}
