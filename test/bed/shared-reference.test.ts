import { expect, test } from 'vitest';
import { EIGHT_LEADS } from '../../calibration/leads.js';
import { SimulatedPatient } from '../../drivers/simulated/patient.js';
import { SharedReference } from '../../src/bed/shared-reference.js';
import { openBed, PATCHES } from '../support/bed.js';

const ward = { reference: { driver: 'scripted', channels: EIGHT_LEADS } };
const TAKE = { command: 'take-reference', on: true };

test("the ward's reference calibrates the bed that takes it, and is taken from there by the next", async () => {
  const sharedReference = new SharedReference();
  const [one, two] = await Promise.all(
    ['p1', 'p2'].map((id) => openBed({ id, devices: PATCHES }, { ward, sharedReference })),
  );
  expect(await one.frames(3)).toEqual([]);
  expect(one.bed.status.detail).toMatch(/Bring the ward's reference/);
  await one.bed.command(TAKE, 'nurse');
  await one.calibrated();
  expect(one.bed.status.sharedReference).toEqual({ heldBy: 'p1', match: 'matched' });

  await two.bed.command(TAKE, 'nurse');
  await Promise.all([one.run(3), two.calibrated()]);
  expect(one.bed.status).toMatchObject({ source: 'personal', referenceAttached: false, alerts: [] });
  expect(one.bed.status.sharedReference).toEqual({ heldBy: 'p2' });
  await two.bed.command({ command: 'end-stay' }, 'nurse');
  expect(sharedReference.heldBy).toBeNull();
});

test('on the wrong patient it is neither streamed nor calibrated against, until it is moved', async () => {
  const { bed, alter, messages, frames, calibrated } = await openBed(
    { devices: PATCHES, publish: ['reference'] },
    { ward },
  );
  const neighbour = new SimulatedPatient({ seed: 'neighbour' });
  for (const lead of EIGHT_LEADS) {
    const signal = neighbour.reader([lead])(0, 500, 500 * 22);
    alter[lead] = (_, index) => signal[index];
  }
  await bed.command(TAKE, 'nurse');
  expect([await frames(20), messages.reference]).toEqual([[], []]);
  expect(bed.status).toMatchObject({
    sharedReference: { match: 'mismatched' },
    detail: expect.stringMatching(/whom it is on/),
  });
  for (const lead of EIGHT_LEADS) delete alter[lead];
  await calibrated();
});
