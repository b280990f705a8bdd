import { expect, test } from 'vitest';
import { alertSchema } from '../../../src/messages/monitoring.js';
import { Alerts, alertLimitsSchema, UNSEEN_HEART } from '../../../src/pipeline/analysis/index.js';

const HEART = { ...UNSEEN_HEART, rateBpm: 70, showsBeats: [true] };
const DEVICE = { name: 'strap', lost: false, batteryPercent: 80, channels: ['P1'] };
const heart = (keys) => ({ heart: { ...HEART, ...keys } });
const episode = (kind, seconds, more) => ({ id: 1, kind, fromMs: 5000, toMs: 5000 + 1000 * seconds, ...more });
const pause = (seconds) => [episode('pause', seconds)];
const run = (beats, bpm = 160) => [episode('ventricular-run', (60 * (beats - 1)) / bpm, { beats, bpm })];
const FIBRILLATION = [episode('ventricular-fibrillation', 5)];
const device = (keys) => ({ devices: [{ ...DEVICE, ...keys }] });
const contact = (state) => ({ contacts: [{ name: 'P1', contact: state }] });
const shift = (first, second, doubt, input) => ({
  stShifts: {
    leads: [
      { name: 'V3', uv: first },
      { name: 'III', uv: second },
    ],
    doubt,
    input: input && { name: 'P1', uv: input, leastUv: input },
  },
});

function watch(limits) {
  const alerts = new Alerts(alertLimitsSchema.parse(limits));
  const clock = { timeMs: 1e12 };
  /** Gives the same facts twice a second, and returns the changes. */
  const hold = (seconds, facts = {}) =>
    Array.from({ length: seconds * 2 }).flatMap(() => {
      clock.timeMs += 500;
      const changes = alerts.update({
        ...clock,
        ...heart(),
        ...contact('good'),
        ...device(),
        stShifts: {},
        hasPatches: true,
        faults: [],
        untrustedShare: 0,
        ...facts,
      });
      return changes.map(({ type, alert }) => `${type} ${alertSchema.parse(alert).kind}`);
    });
  return { alerts, clock, hold };
}

test.each([
  ['rate-high', heart({ rateBpm: 121 }), heart({ rateBpm: 117 })],
  ['rate-low', heart({ rateBpm: 44 }), heart({ rateBpm: 48 })],
  ['pause', heart({ episodes: pause(3), rateBpm: null }), heart({ episodes: pause(9), rateBpm: null })],
  ['st-shift', shift(150, -100), shift(90, -75)],
  ['st-shift', shift(20, 10, undefined, 55), shift(20, 10, undefined, 40)],
  ['ventricular-run', heart({ episodes: run(5) }), heart({ episodes: run(160), rateBpm: 190 })],
  [
    'no-rhythm',
    heart({ episodes: FIBRILLATION, rateBpm: null }),
    heart({ episodes: [...FIBRILLATION, ...run(30), ...pause(5)], rateBpm: null }),
  ],
  [
    'atrial-fibrillation',
    heart({ episodes: [episode('atrial-fibrillation', 30)] }),
    heart({ episodes: [episode('atrial-fibrillation', 90)] }),
  ],
  ['rate-unknown', heart({ rateBpm: null }), { ...heart({ rateBpm: null }), untrustedShare: 0.2 }],
  ['lead-off', contact('flat'), contact('clipped')],
  ['device-lost', { ...device({ lost: true }), ...contact('absent') }, device({ lost: true })],
  ['battery-low', device({ batteryPercent: 15 }), device({ batteryPercent: 19 })],
  ['recalibrate', { untrustedShare: 0.9 }, { untrustedShare: 0.5 }],
  ['recording-failed', { recordingFault: 'The disk is full.' }, { recordingFault: 'It still is.' }],
])('%s starts once, does not flap at its limit, and ends once', (kind, beyond, nearly) => {
  const { hold } = watch();
  expect(hold(30)).toEqual([]);
  expect(hold(30, beyond)).toEqual([`alert-start ${kind}`]);
  expect(hold(60, nearly)).toEqual([]);
  expect(hold(70)).toEqual([`alert-end ${kind}`]);
});

test.each([
  ['a shift of half the limit in a standard lead', { ...shift(60, 20, undefined, 60), hasPatches: false }],
  ['a run of four beats', heart({ episodes: run(4) })],
  ['a ventricular rhythm of 100 a minute', heart({ episodes: run(20, 100) })],
  ['frequent ectopy, until its limit is set,', heart({ pvcPerMinute: 35 })],
  ['a rate at the limit', heart({ rateBpm: 120 })],
  ['a shift in a patch that noise could have made', { stShifts: { input: { name: 'P1', uv: 120, leastUv: 30 } } }],
  ['an ST shift in one lead', shift(300, 60)],
  ['noise through which beats are seen', contact('noisy')],
  ['a device without a battery', device({ batteryPercent: null })],
  ['leads that are untrusted for 60 % of the time', { untrustedShare: 0.6 }],
])('%s raises nothing', (_, facts) => {
  expect(watch().hold(60, facts)).toEqual([]);
});

test('hum that hides the beats is a lead off, so the patient is never unwatched in silence', () => {
  expect(watch().hold(30, { ...contact('mains'), ...heart({ rateBpm: null }) })).toEqual(['alert-start lead-off']);
});

test('a brief excursion raises nothing, even when the wall clock steps during it', () => {
  const { hold, clock } = watch();
  const changes = hold(2, heart({ rateBpm: 150 }));
  clock.timeMs += 3_600_000;
  expect([...changes, ...hold(1, heart({ rateBpm: 150 })), ...hold(10)]).toEqual([]);
});

test('the call to recalibrate allows that the heart changed', () => {
  const { hold, alerts } = watch();
  hold(1, { untrustedShare: 1 });
  expect(alerts.active[0].text).toMatch(/heart may have changed.*patch may have moved/);
});

test('doubt about the ST levels softens their alert and does not silence it', () => {
  const { hold, alerts } = watch();
  hold(15, shift(300, -200, 'The synthesized leads are not trusted.'));
  expect(alerts.active[0].text).toMatch(/^Possible ST shift: \+0\.30 mV in V3 and −0\.20 mV in III\. .*not trusted/);
});

test('an acknowledgement covers one occurrence, which stays active', () => {
  const { hold, alerts } = watch();
  const facts = { ...heart({ episodes: pause(4) }), ...device({ batteryPercent: 5 }) };
  hold(1, device({ batteryPercent: 5 }));
  hold(1, facts);
  const [first] = alerts.active;
  expect(alerts.acknowledge(first.id)).toEqual([
    { type: 'alert-acknowledged', alert: { ...first, acknowledged: true } },
  ]);
  hold(1, facts);
  expect(alerts.active.map(({ kind, acknowledged }) => [kind, acknowledged])).toEqual([
    ['pause', true],
    ['battery-low', false],
  ]);
  expect(alerts.acknowledge().map(({ alert }) => alert.kind)).toEqual(['battery-low']);
  hold(20);
  expect(alerts.ended).toEqual([]);
  hold(1, facts);
  expect(alerts.active.map(({ acknowledged }) => acknowledged)).toEqual([false, false]);
  expect(() => alerts.acknowledge(first.id)).toThrow(/No active alert/);
  expect([alerts.clear().length, alerts.active]).toEqual([2, []]);
});

test('a second pause soon after an acknowledged one is announced again', () => {
  const { hold, alerts } = watch();
  hold(1, heart({ episodes: pause(4) }));
  alerts.acknowledge();
  hold(4);
  expect(hold(1, heart({ episodes: pause(4) }))).toEqual(['alert-end pause', 'alert-start pause']);
  expect(alerts.active[0].acknowledged).toBe(false);
});

test('limits can be changed or switched off, and crossed or misspelt ones are refused', () => {
  expect(watch({ rateHighBpm: 90 }).hold(10, heart({ rateBpm: 95 }))).toEqual(['alert-start rate-high']);
  expect(watch({ pauseSeconds: null }).hold(10, heart({ episodes: pause(9) }))).toEqual([]);
  expect(alertLimitsSchema.safeParse({ rateLowBpm: 130 }).error.issues[0].path).toEqual(['rateLowBpm']);
  expect(alertLimitsSchema.safeParse({ rateHigh: 130 }).success).toBe(false);
});

test('contact that flickers too fast for a lead-off alert cannot leave the rate unknown in silence', () => {
  const { hold } = watch();
  const unknown = heart({ rateBpm: null });
  const changes = Array.from({ length: 6 }, () => [hold(2, { ...unknown, ...contact('noisy') }), hold(2, unknown)]);
  expect(changes.flat(2)).toEqual(['alert-start rate-unknown']);
});

test.each([
  ['rate-high', heart({ rateBpm: 129 }), heart({ rateBpm: 150 }), heart({ rateBpm: 170 }), /rose to 170/],
  ['rate-low', heart({ rateBpm: 44 }), heart({ rateBpm: 38 }), heart({ rateBpm: 33 }), /fell to 33/],
  ['st-shift', shift(150, 110), shift(200, 160), shift(400, 300), /0\.40 mV/],
  ['pause', heart({ episodes: pause(3) }), heart({ episodes: pause(8) }), heart({ episodes: pause(11) }), /for 11 s/],
  ['battery-low', device({ batteryPercent: 15 }), device({ batteryPercent: 9 }), device({ batteryPercent: 4 }), /4 %/],
])('an acknowledged %s does not hide a markedly worse one', (kind, first, somewhat, markedly, text) => {
  const { hold, alerts } = watch();
  hold(15, first);
  alerts.acknowledge();
  expect(hold(15, somewhat)).toEqual([]);
  expect(hold(60, markedly)).toEqual([`alert-end ${kind}`, `alert-start ${kind}`]);
  expect(alerts.active).toMatchObject([{ acknowledged: false, text: expect.stringMatching(text) }]);
});

test('an extreme rate has high priority, unless artefact swells it or the ordinary limit allows it', () => {
  const kinds = (facts, limits) => watch(limits).hold(4, heart(facts));
  expect([kinds({ rateBpm: 215 }), kinds({ rateBpm: 25 })]).toEqual([
    ['alert-start rate-extreme-high'],
    ['alert-start rate-extreme-low'],
  ]);
  expect([kinds({ rateBpm: 215, hasArtefact: true }), kinds({ rateBpm: 190 }, { rateHighBpm: 200 })]).toEqual([[], []]);
});

test('of the alerts that end unseen, the worst of each kind waits with their count, and a low one does not', () => {
  const { hold, alerts } = watch();
  for (const rateBpm of [130, 175, 125]) {
    hold(10, { ...heart({ rateBpm }), ...device({ batteryPercent: 5 }) });
    hold(10);
  }
  expect(alerts.ended).toMatchObject([{ text: expect.stringMatching(/rose to 175/), times: 3 }]);
  expect([alerts.acknowledge().length, alerts.ended]).toEqual([1, []]);
});

test('new limits hold at once, and end an alert that they no longer call for', () => {
  const { hold, alerts } = watch();
  hold(10, heart({ rateBpm: 130 }));
  alerts.limits = alertLimitsSchema.parse({ rateHighBpm: 150 });
  expect(hold(10, heart({ rateBpm: 130 }))).toEqual(['alert-end rate-high']);
});

test.each([
  [{ rateHighBpm: 132 }, heart({ rateBpm: 130 })],
  [{ rateLowBpm: 38 }, heart({ rateBpm: 40 })],
  [{ stShiftUv: 160 }, shift(150, 150)],
  [{ batteryPercent: 8 }, device({ batteryPercent: 10 })],
])('a limit that is moved to %o, just past the value, ends its alert at once', (limits, facts) => {
  const { hold, alerts } = watch();
  expect(hold(15, facts)).toHaveLength(1);
  alerts.limits = alertLimitsSchema.parse(limits);
  expect([hold(0.5, facts).length, hold(15, facts), alerts.active]).toEqual([1, [], []]);
});

test('an alert that a new limit still calls for quotes that limit', () => {
  const { hold, alerts } = watch();
  hold(10, heart({ rateBpm: 130 }));
  alerts.limits = alertLimitsSchema.parse({ rateHighBpm: 125 });
  expect(hold(1, heart({ rateBpm: 130 }))).toEqual([]);
  expect(alerts.active[0].text).toMatch(/above the limit of 125/);
});

const UNSEEN = { heart: UNSEEN_HEART, ...contact('absent') };
const FAST = heart({ rateBpm: 130 });

test.each([
  [
    'its cause has lasted',
    true,
    5,
    [
      [3, UNSEEN],
      [10, FAST],
    ],
  ],
  [
    'the devices were slow to connect',
    true,
    5,
    [
      [40, UNSEEN],
      [10, FAST],
    ],
  ],
  [
    'its cause ended and came again',
    false,
    5,
    [
      [15, {}],
      [10, FAST],
    ],
  ],
  ['its cause is markedly worse', false, 5, [[10, heart({ rateBpm: 165 })]]],
  ['nothing was monitored for an hour', false, 3600, [[10, FAST]]],
])('after a stop or a kill where %s, an alert is acknowledged: %s', (_, acknowledged, stoppedForS, steps) => {
  for (const isKilled of [false, true]) {
    const [before, after] = [watch(), watch()];
    before.hold(10, FAST);
    before.alerts.acknowledge(undefined, 'nurse');
    if (!isKilled) before.alerts.clear();
    after.alerts.resume(before.alerts.kept, stoppedForS);
    for (const [seconds, facts] of steps) after.hold(seconds, facts);
    const alert = after.alerts.active.find(({ kind }) => kind === 'rate-high');
    expect([alert.acknowledged, alert.acknowledgedBy]).toEqual([acknowledged, acknowledged ? 'nurse' : undefined]);
  }
});

test('an operator can have an alert for frequent ectopy, or for shorter runs', () => {
  expect(watch({ pvcPerMinute: 10 }).hold(5, heart({ pvcPerMinute: 11 }))).toEqual(['alert-start ectopy']);
  expect(watch({ runBeats: 3 }).hold(5, heart({ episodes: run(3) }))).toEqual(['alert-start ventricular-run']);
});

test('a pause is told by its own length and onset, and the worst of several is the longest', () => {
  const { hold, alerts } = watch();
  for (const seconds of [3.2, 3.7]) hold(0.5, heart({ episodes: pause(seconds) }));
  hold(15);
  hold(1, heart({ episodes: pause(3.1) }));
  hold(15);
  expect(alerts.ended).toMatchObject([
    { text: expect.stringMatching(/for 3\.7 s/), onset: 5000, lastedMs: 3700, times: 2 },
  ]);
});

test('a few very slow beats do not drown in the mean', () => {
  const { hold, alerts } = watch();
  expect(hold(0.5, heart({ rateBpm: 48, intervalsS: [0.8, 1.1, 1.1, 1.1, 2.9] }))).toEqual([]);
  hold(0.5, heart({ rateBpm: 48, intervalsS: [0.8, 0.8, 1.8, 1.8, 1.8] }));
  expect(alerts.active).toMatchObject([{ kind: 'rate-low', text: expect.stringMatching(/fell to 39/) }]);
});

test.each([
  ['pause', heart({ episodes: pause(4), rateBpm: 28 })],
  ['no-rhythm', { ...heart({ episodes: FIBRILLATION, rateBpm: null }), ...shift(300, 200), untrustedShare: 1 }],
  ['pause', { ...heart({ episodes: pause(12), rateBpm: null }), ...shift(300, 200), untrustedShare: 1 }],
  ['rate-extreme-high', heart({ rateBpm: 200 })],
])('one cause raises %s and nothing else', (kind, facts) => {
  expect(watch().hold(60, facts)).toEqual([`alert-start ${kind}`]);
});

test('a patch that comes off as hum is named, while the others give the rate, and is no change of the heart', () => {
  const { hold, alerts } = watch();
  const hum = { ...contact('mains'), ...heart({ showsBeats: [false] }) };
  hold(10, hum);
  hold(30, { ...hum, untrustedShare: 1 });
  expect(alerts.active).toMatchObject([{ kind: 'lead-off', subject: 'P1' }]);
});

test('a wearer out of range has one alert, and a device that does not come back with the others gets its own', () => {
  const { hold, alerts } = watch();
  const names = ['P1', 'P2', 'P3'];
  const away = (absent, lost) => ({
    ...heart({ rateBpm: absent === 3 ? null : 70 }),
    contacts: names.map((name, i) => ({ name, contact: i < absent ? 'absent' : 'good' })),
    devices: names.map((name, i) => ({ name, lost: i < lost, channels: [name] })),
  });
  expect([hold(6, away(3, 1)), hold(30, away(3, 3)), hold(5, away(2, 2))].flat()).toEqual(['alert-start device-lost']);
  hold(30, away(1, 1));
  expect(alerts.active).toMatchObject([{ kind: 'device-lost', subject: 'P1' }]);
});
