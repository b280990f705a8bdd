import { deflateSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { EIGHT_LEADS } from '../../calibration/leads.js';
import { SimulatedPatient } from '../../drivers/simulated/patient.js';
import { cartRoutes } from '../../src/gateway/cart-routes.js';
import { causeOf } from '../../src/messages/causes.js';
import { openBed, PATCHES } from '../support/bed.js';
import { csvOf } from '../support/carts.js';

function post(bed, url, body = '') {
  const { pathname, searchParams: query } = new URL(url, 'http://gateway');
  const { signal } = new AbortController();
  const route = cartRoutes(() => bed).find(({ path }) => path === pathname);
  return route.answer({ patient: 'p1', params: {}, query, body: Buffer.from(body), by: 'Ada', signal });
}

/** A MAT-file of 34 kB whose one packed element holds 33 MB. */
function packedZeros() {
  const packed = deflateSync(Buffer.alloc(33 * 2 ** 20));
  const tag = Buffer.from(Uint32Array.of(15, packed.length).buffer);
  return Buffer.concat([Buffer.from(`${'MATLAB 5.0 MAT-file'.padEnd(124)}\0\x01IM`), tag, packed]);
}

test("the demo's cart gives a file that calibrates its simulated patient", async () => {
  const devices = PATCHES.map(({ channels }) => ({ driver: 'simulated', patient: 'cart-routes', channels }));
  const { bed, run } = await openBed({ devices });
  await run(5);
  const taking = post(bed, '/simulated-ecg');
  await run(12);
  const file = await (await taking).text();
  expect(await (await post(bed, '/reference/inspect', file)).json()).toEqual({ startMs: expect.any(Number) });
  const { method, r, overlay } = await (await post(bed, '/reference', file)).json();
  expect([method, r > 0.9, overlay.derived[0].length]).toEqual(['cart', true, 2500]);
});

test('a bad request is refused with its cause, and leaves the bed as it was', async () => {
  const { bed } = await openBed({ devices: PATCHES });
  const leads = (rows) => ({ width: 8, data: new SimulatedPatient({ seed: 1 }).reader(EIGHT_LEADS)(0, 500, rows) });
  const file = csvOf(EIGHT_LEADS, leads(5000));
  const derived = csvOf(
    EIGHT_LEADS.map((lead) => `${lead} derived`),
    leads(5000),
  );
  for (const [url, body, message] of [
    ['/reference', '', 'no body'],
    ['/reference?earlier=yes', file, 'true or false'],
    ['/reference?unit=volts', file, 'uV, mV or V'],
    ['/reference', file.replaceAll(' (uV)', ''), 'Pass ?unit=uV'],
    ['/reference?rate=1000000', `${EIGHT_LEADS}\n${'1,2,3,4,5,6,7,8\n'.repeat(9)}`, 'needs 100 to 32000'],
    ['/reference', packedZeros(), 'unpacks to over 32 MB'],
    ['/reference', csvOf(EIGHT_LEADS, leads(1000)), 'holds 2.0 s'],
    ['/reference', derived, 'has no measured I'],
    ['/simulated-ecg', '', 'not simulated'],
  ]) {
    await expect(post(bed, url, body), url).rejects.toThrow(message);
  }
  const unnamed = `a,b,c,d,e,f,g,h\n${'1,2,3,4,5,6,7,8\n'.repeat(9)}`;
  const causeAt = (url, body) => post(bed, url, body).catch(causeOf);
  expect([
    await causeAt('/reference', file.replaceAll(' (uV)', '')),
    await causeAt('/reference', unnamed),
    await causeAt('/reference?rate=250', file),
    await causeAt('/reference?rate=500', unnamed),
  ]).toMatchObject([
    { kind: 'unit-unknown' },
    { kind: 'rate-unknown' },
    { kind: 'rate-contradicted', rateHz: 500 },
    { kind: 'leads-missing', channels: expect.arrayContaining(['b']) },
  ]);
  expect(bed.status).toMatchObject({ refusal: undefined, calibrating: null });
});
