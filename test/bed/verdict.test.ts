import { expect, test } from 'vitest';
import { openBed, PATCHES, REFERENCE } from '../support/bed.js';

const NO_PLAIN_REMOVAL = /Otherwise you can remove the reference\.$/;

test('swapped arms are named before the reference may be removed, and stay on show until someone has checked them', async () => {
  const first = await openBed();
  const one = first.body.reader(['I'])(0, 500, 500 * 30);
  Object.assign(first.alter, { I: (uv) => -uv, II: (uv, index) => uv - one[index] });
  await first.calibrated();
  for (const text of [first.events('calibration')[0].text, first.bed.status.detail]) {
    expect(text).toMatch(/RA and LA, are swapped/);
    expect(text).toMatch(NO_PLAIN_REMOVAL);
  }
  await first.stop();
  const restart = () => openBed({}, { folder: first.folder, unplugged: ['reference'] });
  const { bed, messages, calibrated, events, stop } = await restart();
  await calibrated();
  expect(messages.calibration.at(-1).warnings).toEqual([expect.stringMatching(/RA and LA/)]);
  expect(bed.status.detail).toMatch(/RA and LA/);

  await bed.command({ command: 'confirm-wiring' }, 'nurse');
  expect(events('stay-changed')).toMatchObject([{ by: 'nurse', text: expect.stringMatching(/wiring was checked/) }]);
  expect(messages.calibration.at(-1).warnings).toEqual([]);
  await expect(bed.command({ command: 'confirm-wiring' }, 'nurse')).rejects.toThrow(/no warning/);
  await stop();
  const last = await restart();
  expect(last.bed.present.calibration.standing.report.warnings).toEqual([]);

  await last.calibrated();
  await last.bed.command({ command: 'refit' }, 'nurse');
  await last.until(() => last.events('calibration').length > 0, 70);
  expect(last.bed.present.calibration.standing.report).toMatchObject({ method: 'refit', warnings: [] });
});

test('hum that the notch does not remove is named with its frequency', async () => {
  const { alter, messages, calibrated } = await openBed({ notchHz: 60, calibration: { seconds: 6, minR: 0.5 } });
  alter.P2 = (uv, index) => uv + 200 * Math.sin((2 * Math.PI * 50.2 * index) / 500);
  await calibrated();
  expect(messages.calibration.at(-1).warnings).toEqual([
    expect.stringMatching(/^P2 .* 50\.2 Hz\. .*Set notchHz to 50/),
  ]);
});

test('one patch is a limited view however well it scores, and the direction to add is named', async () => {
  const keys = { devices: [PATCHES[1], REFERENCE], calibration: { seconds: 6, minR: 0.5 } };
  const { bed, events, calibrated, unplugged, run } = await openBed(keys);
  await calibrated();
  expect(events('calibration')[0].text).toMatch(/coverage of 0\.\d\d\. The view is limited.*Add an input that runs/);
  unplugged.add('reference');
  await run(3);
  expect(bed.status).toMatchObject({ limitedView: true, detail: expect.stringMatching(/view is limited/) });
});

test("a bed's status and its ST levels lose and regain trust together, and not for one ventricular beat", async () => {
  const { bed, body, time, messages, calibrated, run, until } = await openBed({ calibration: { seconds: 6 } });
  await calibrated();
  await until(() => bed.status.trusted && messages.vitals.at(-1).st?.reliable);
  /** The published badge, each time that there are new vitals. */
  const watch = async (seconds) => {
    const badges = [];
    for (let second = 0; second < seconds; second++) {
      const seen = messages.vitals.length;
      await until(() => messages.vitals.length > seen);
      const [{ trusted }, { st }] = [messages.status.at(-1), messages.vitals.at(-1)];
      expect(/not trusted/.test(st.reason ?? '')).toBe(!trusted);
      badges.push(trusted);
    }
    return badges;
  };
  await run(3);
  body.provoke('ventricular-beat', true, time.nowMs() / 1000);
  expect(await watch(6)).not.toContain(false);
  body.provoke('moved-patch', true, time.nowMs() / 1000);
  expect((await watch(10)).at(-1)).toBe(false);
  expect([bed.status.detail, messages.vitals.at(-1).st.reliable]).toEqual([
    expect.stringMatching(/not trusted now/),
    false,
  ]);
  body.provoke('moved-patch', false, time.nowMs() / 1000);
  expect((await watch(20)).at(-1)).toBe(true);
  expect(messages.vitals.at(-1).st.reliable).toBe(true);
});
