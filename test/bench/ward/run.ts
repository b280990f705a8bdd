// One run of a gateway or of the baseline in a process of its own, against a real Mosquitto.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import mqtt from 'mqtt';
import { BODIES, Devices } from './load.js';
import { Receipts } from './receipts.js';
import { bedId, deviceNumber, SLOTS } from './wire.js';

/** The beds whose frames a subscriber takes. More would take the gateway's share of a small machine. */
export const WATCHED = 50;

export const quantile = (values: number[], share: number) =>
  values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(share * values.length))];

export const round = (value: number, digits = 1) => Number(value.toFixed(digits));

/** The percentage of frames for which something holds. */
export const share = (frames, holds) =>
  round((100 * frames.filter(({ frame }) => holds(frame)).length) / frames.length);

export async function startChild(script: string, settings: object) {
  const flags = ['--import', 'tsx', '--expose-gc', ...(process.env.BENCH_NODE_FLAGS?.split(' ') ?? [])];
  const child = fork(new URL(script, import.meta.url), [JSON.stringify(settings)], {
    execArgv: flags,
    // As the image and the systemd unit start a gateway. BENCH_NODE_FLAGS=--v8-pool-size=4 gives Node's default.
    env: { ...process.env, NODE_OPTIONS: '--v8-pool-size=1' },
    stdio: ['ignore', 2, 2, 'ipc'],
  });
  const ended = once(child, 'exit');
  const answer = () =>
    Promise.race([once(child, 'message'), ended.then(() => Promise.reject(new Error(`${script} ended`)))]);
  const ask = async (question) => (await (child.send(question) && answer()))[0];
  const [greeting] = await answer();
  return {
    greeting,
    ask,
    async cpuPerFrameUs(seconds: number) {
      const begin = await ask('cpu');
      await sleep(1000 * seconds);
      const end = await ask('cpu');
      return (end.cpuUs - begin.cpuUs) / (end.frames - begin.frames);
    },
    /** The percentage of one core that it takes. */
    async corePercent(seconds: number) {
      const begin = await ask('cpu');
      await sleep(1000 * seconds);
      return ((await ask('cpu')).cpuUs - begin.cpuUs) / (10_000 * seconds);
    },
    async stop() {
      child.disconnect();
      await ended;
    },
  };
}

const calibrationPath = (dataDir, bed) => join(dataDir, 'patients', bedId(bed), 'stay-0001', 'calibration-0001.json');

/** Beds below `withReferenceFrom` start from `calibrations`. The others calibrate, and then lose their reference. */
export async function startWard(settings) {
  const { url, beds, model, calibrations = [], withReferenceFrom = beds, link = 'socket', statusBeds = [] } = settings;
  const dataDir = mkdtempSync(join(tmpdir(), 'leadgate-bench-'));
  const socket = join(dataDir, 'devices');
  const devices = new Devices(beds, withReferenceFrom);
  const ptys = link === 'pty' ? await devices.openPtys() : await devices.serve(socket);
  for (let bed = 0; bed < withReferenceFrom; bed++) {
    const file = JSON.parse(calibrations[bed % BODIES].replaceAll(bedId(bed % BODIES), bedId(bed)));
    for (const [i, device] of ptys ? file.live.devices.entries() : []) {
      Object.assign(device, { driver: 'text', address: ptys.ports[deviceNumber(bed, i)] });
    }
    mkdirSync(dirname(calibrationPath(dataDir, bed)), { recursive: true });
    writeFileSync(calibrationPath(dataDir, bed), JSON.stringify(file));
  }
  const subscriber = await mqtt.connectAsync(url);
  const watched = Array.from(
    { length: Math.min(beds, withReferenceFrom, WATCHED) },
    (_, bed) => `leadgate/bench/patients/${bedId(bed)}/ecg`,
  );
  await subscriber.subscribeAsync([
    ...watched,
    ...statusBeds.map((bed) => `leadgate/bench/patients/${bedId(bed)}/status`),
    'leadgate/bench/patients/+/events',
    'leadgate/bench/status',
  ]);
  const receipts = new Receipts();
  const events = [];
  const statuses = [];
  const bedStatuses = [];
  subscriber.on('message', (topic, payload) => {
    const atMs = performance.now();
    if (topic.endsWith('ecg')) return receipts.add(watched.indexOf(topic), atMs, devices.sentMs.length, payload);
    if (payload.length === 0) return;
    const message = { ...JSON.parse(payload), atMs, bed: Number(/bed(\d+)/.exec(topic)?.[1]) };
    (topic.endsWith('events') ? events : topic.includes('patients') ? bedStatuses : statuses).push(message);
    if (message.accepted) devices.unplugged.add(message.bed);
  });
  const child = await startChild('./gateway.ts', {
    url,
    socket,
    ports: ptys?.ports,
    dataDir,
    beds,
    model,
    recording: settings.recording,
    withReferenceFrom,
  });
  ptys?.play();

  /** The frames since the last call, each with the time since the last byte that it needed was sent. */
  function takeFrames() {
    const frames = receipts.take();
    return watched.flatMap((_, bed) => {
      const own = frames.filter((each) => each.bed === bed);
      const slot = bed % SLOTS;
      // Frames and packets have one period, so a frame needs the packet that is a fixed count from its number. Where a
      // frame ends on a packet's edge, a refit of the clock can make that one more, for five frames or longer.
      const counts = own.map(({ turns, frame }) => Math.floor((turns - 1 - slot) / SLOTS) - frame.seq);
      const least = Math.min(...counts);
      const isRaisedFrom = (from) => from >= 0 && counts.slice(from, from + 5).every((count) => count === least + 1);
      return own.map(({ atMs, frame }, i) => {
        const packet = frame.seq + least + Number([0, 1, 2, 3, 4].some((back) => isRaisedFrom(i - back)));
        return {
          bed,
          frame,
          ageMs: performance.timeOrigin + atMs - frame.t,
          latencyMs: atMs - devices.sentMs[packet * SLOTS + slot],
        };
      });
    });
  }

  return {
    ...child,
    takeFrames,
    events,
    statuses,
    bedStatuses,
    arrested: devices.arrested,
    /** Adds or removes beds, as a reload does. */
    async resize(count: number) {
      devices.beds = Math.max(devices.beds, count);
      await child.ask({ beds: count });
      devices.beds = count;
    },
    forgetFrames: () => receipts.clear(),
    wholeFrames: receipts.whole,
    readCalibration: (bed) => readFileSync(calibrationPath(dataDir, bed), 'utf8'),
    async untilCalibrated() {
      const count = beds - withReferenceFrom;
      for (let waitedS = 0; devices.unplugged.size < count; waitedS++) {
        const done = devices.unplugged.size;
        if (waitedS > 120) throw new Error(`Only ${done} of ${count} beds were calibrated.`);
        await sleep(1000);
        if (devices.unplugged.size > done) waitedS = 0;
      }
    },
    async stop() {
      await child.stop();
      await subscriber.endAsync();
      devices.close();
      rmSync(dataDir, { recursive: true });
    },
  };
}
