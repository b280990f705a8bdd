import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { createCommandDesk } from '../../src/server/commands/desk.js';
import { createContext } from '../../src/server/context.js';
import { LIMITS } from '../../src/server/limits.js';
import { mqttClient, openServer, socketClient, surroundings, topicOf } from '../support/server.js';

async function overMqtt(ward) {
  const client = await mqttClient(ward.mqttUrl, [topicOf('reply', '+')]);
  return async (payload, patient = 'p1') => {
    const before = client.messages.length;
    await client.send(topicOf('command', patient), payload);
    await expect.poll(() => client.messages.length, { interval: 1 }).toBeGreaterThan(before);
    expect(client.messages[before].topic).toBe(topicOf('reply', patient));
    return client.messages[before].payload;
  };
}

describe.each([
  ['an MQTT client', overMqtt],
  ['a dashboard user', async (ward) => (await socketClient(ward.dashboardUrl)).command],
])('a command from %s', (via, connect) => {
  test('is carried out, logged, and answered with its id', async () => {
    const ward = await openServer();
    const command = await connect(ward);
    expect(await command({ id: 7, command: 'mark', text: '<b>pain</b>' })).toEqual({ v: 1, id: 7, ok: true });
    expect(ward.commands).toEqual([{ patient: 'p1', id: 7, command: 'mark', text: '<b>pain</b>', by: via }]);
    expect(ward.logged(/carried out/)).toMatchObject([{ patient: 'p1', command: 'mark', by: via }]);
  });

  test('that is wrong gets the cause, and does nothing', async () => {
    const ward = await openServer();
    const command = await connect(ward);
    for (const [payload, cause, patient] of [
      [{ id: 'a', command: 'explode' }, /command: .*recalibrate/],
      [{ id: 'b', command: 'mark' }, /^text: /],
      ['end-stay', /JSON object/],
      [{ command: 'end-stay', padding: 'x'.repeat(LIMITS.commandBytes) }, /4096 bytes/],
      [{ id: 'c', command: 'end-stay' }, /no patient nobody/, 'nobody'],
    ]) {
      const error = expect.stringMatching(cause);
      const field = { a: 'command', b: 'text' }[payload.id];
      const why = field && { kind: 'invalid-field', field, fault: 'other' };
      expect(await command(payload, patient)).toEqual({ v: 1, id: payload.id, ok: false, error, cause: why });
    }
    expect(ward.commands).toEqual([]);
    expect(await ward.count('commands_refused_total')).toBe(5);
  });

  test('that comes twice ends one stay, not two', async () => {
    const ward = await openServer();
    const command = await connect(ward);
    await command({ id: 'a', command: 'end-stay' });
    expect((await command({ id: 'a', command: 'end-stay' })).error).toMatch(/already/);
    await command({ id: 'a', command: 'end-stay' }, 'p2');
    await command({ id: 'b', command: 'end-stay' });
    expect(ward.commands.map(({ patient, id }) => patient + id)).toEqual(['p1a', 'p2a', 'p1b']);
  });

  test('that was sent long ago, or before a restart, is refused', async () => {
    const ward = await openServer();
    const command = await connect(ward);
    const sentAgo = (ms) => command({ command: 'end-stay', t: ward.time.wallMs() - ms });
    expect((await sentAgo(2000)).error).toMatch(/before the gateway started/);
    ward.time.advance(4000);
    expect(await sentAgo(2000)).toMatchObject({ ok: true });
    expect((await sentAgo(-61_000)).error).toMatch(/over a minute/);
    expect(ward.commands).toHaveLength(1);
  });
});

test('a retained command is refused, and not kept for the next subscriber', async () => {
  const ward = await openServer();
  const client = await mqttClient(ward.mqttUrl, [topicOf('reply')]);
  await client.send(topicOf('command'), { command: 'end-stay' }, { retain: true });
  await expect.poll(() => client.last(topicOf('reply'))?.error).toMatch(/retained/);
  const next = await mqttClient(ward.mqttUrl, [topicOf('command')]);
  await client.send(topicOf('command'), { command: 'recalibrate' });
  await expect.poll(() => next.on(topicOf('command'))).toEqual([{ command: 'recalibrate' }]);
  expect(ward.commands).toMatchObject([{ command: 'recalibrate' }]);
});

test('a command that a client sends again after a restart, having missed its acknowledgement, is refused', async () => {
  const ward = await openServer();
  const client = await mqttClient(ward.mqttUrl, [topicOf('reply')]);
  await client.send(topicOf('command'), { command: 'end-stay' }, { dup: true });
  await expect.poll(() => client.last(topicOf('reply'))?.error).toMatch(/redelivered/);
  expect(ward.commands).toEqual([]);
});

test("a command for another gateway's bed of the same id is not carried out here", async () => {
  const ward = await openServer();
  const socket = await socketClient(ward.dashboardUrl);
  expect((await socket.command({ command: 'end-stay' }, 'p1', 'other')).error).toMatch(/not other/);
  const { client } = await mqttClient(ward.mqttUrl);
  client.publish(topicOf('command', 'p1', 'other'), '{"command":"end-stay"}');
  await once(client, 'close');
  expect(ward.commands).toEqual([]);
});

test('a flood of commands is refused past the limit, and reconnecting does not lift it', async () => {
  const ward = await openServer();
  const flooder = await socketClient(ward.dashboardUrl);
  const request = JSON.stringify({ topic: topicOf('command'), payload: { command: 'acknowledge' } });
  for (let i = 0; i < 150; i++) flooder.socket.send(request);
  await expect.poll(() => flooder.messages.length).toBe(150);
  expect(ward.commands).toHaveLength(LIMITS.commands.burst);

  const again = await socketClient(ward.dashboardUrl);
  expect((await again.command({ command: 'acknowledge' })).error).toMatch(/Slow down/);
  ward.time.advance(100);
  expect(await again.command({ command: 'acknowledge' })).toMatchObject({ ok: true });
});

async function deskOf(carryOut) {
  const around = surroundings({});
  const desk = createCommandDesk(await createContext(around), carryOut);
  const request = { bed: { gateway: 'ward', patient: 'p1' }, bytes: 0, session: { role: 'operator' }, via: 'mqtt' };
  return { time: around.time, send: (payload) => desk({ ...request, payload }) };
}

test('a command that hangs is still answered, and a repeat does not start it again', async () => {
  const { time, send } = await deskOf(() => new Promise(() => {}));
  const reply = send({ id: 1, command: 'end-stay' });
  time.advance(10_000);
  expect((await reply).error).toMatch(/No answer/);
  expect((await send({ id: 1, command: 'end-stay' })).error).toMatch(/already/);
});

test('a command that failed may be tried again under its id, but not once it is a minute old', async () => {
  let calls = 0;
  const { time, send } = await deskOf(async () => {
    if (calls++ === 0) throw new Error('Attach the reference.');
  });
  expect(await send({ id: 1, command: 'recalibrate' })).toMatchObject({ ok: false });
  expect(await send({ id: 1, command: 'recalibrate' })).toMatchObject({ ok: true });
  const t = time.wallMs();
  time.advance(61_000);
  expect((await send({ id: 2, t, command: 'recalibrate' })).error).toMatch(/over a minute/);
});
