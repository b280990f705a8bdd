import { expect } from 'vitest';
import { VirtualTime } from '../support/virtual-time.js';
import { configure, expectTrue, feed, watch } from './truth.js';
import { Wire } from './wire.js';

/** A supervised driver and its emulator on a `Wire`. The test file must put the wire in place of the transports. */
export function createRig(keys: Record<string, unknown>, stepUv = 1) {
  const { driver, options, info } = configure(keys);
  const time = new VirtualTime();
  const wire = new Wire();
  const send = (bytes: Buffer, characteristic?: string) => rig.carry(bytes, characteristic);
  const deliver = (bytes: Buffer, characteristic?: string) => wire.toHost(bytes, characteristic);
  const fed = feed(time, info, () => rig.emulator);
  wire.toDevice = (bytes) => rig.emulator.receive(bytes);

  const rig = {
    ...watch(driver, options, time),
    time,
    wire,
    options,
    info,
    fed,
    deliver,
    emulator: driver.emulate(options, send),
    /** Takes the device's bytes to the host. */
    carry: deliver,
    /** Runs for a while with a faulty link. */
    async during(ms: number, carry: typeof deliver) {
      rig.carry = carry;
      await time.run(ms);
      rig.carry = deliver;
    },
    reboot() {
      rig.emulator = driver.emulate(options, send);
    },
    async streaming() {
      rig.device.start();
      const before = rig.blocks.length;
      for (let step = 0; step < 500 && rig.blocks.length === before; step++) await time.run(40, 40);
      expect(rig.device.status).toMatchObject({ state: 'streaming' });
    },
    /** Starts, and runs until the device counts as booted. */
    async steady() {
      await rig.streaming();
      await time.run(1800);
    },
    trueRows: (blocks = rig.blocks) => expectTrue(blocks, info.channels.length, stepUv, fed.rows),
  };
  return rig;
}
