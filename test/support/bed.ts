import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { z } from 'zod';
import { EIGHT_LEADS } from '../../calibration/leads.js';
import { SimulatedPatient } from '../../drivers/simulated/patient.js';
import { Bed } from '../../src/bed/bed.js';
import * as cartWork from '../../src/bed/cart-work.js';
import { SharedReference } from '../../src/bed/shared-reference.js';
import { Spares } from '../../src/bed/spares.js';
import { sensorsOf } from '../../src/config/devices.js';
import { parseConfig } from '../../src/config/load.js';
import { Overload } from '../../src/gateway/overload.js';
import { decodeBinaryFrame } from '../../src/messages/binary.js';
import { GatewayTime } from '../../src/pipeline/clock/index.js';
import { fitInterval } from '../../src/pipeline/fit.js';
import { wiringOf } from '../../src/pipeline/wiring.js';
import { Journals } from '../../src/store/journal/journals.js';
import { DiskRoom } from '../../src/store/recording/disk-room.js';
import { SparesFile } from '../../src/store/spares-file.js';
import { EventLoop } from './event-loop.js';
import { scratchFolder } from './scratch.js';
import { VirtualTime } from './virtual-time.js';

export const PATCHES = ['P1', 'P2', 'P3'].map((patch) => ({ driver: 'scripted', channels: [patch] }));
export const REFERENCE = { driver: 'scripted', role: 'reference', channels: EIGHT_LEADS };

/** A device whose every sample a test decides: `rig.alter[channel]` changes a value, `rig.unplugged` silences it. */
export function scriptedDriver(rig) {
  return {
    name: 'scripted',
    options: z.strictObject({
      channels: z.array(z.string()),
      port: z.string().optional(),
      scale: z.number().optional(),
      rateHz: z.number().default(500),
      rangeUv: z.number().default(20_000),
      batteryPercent: z.number().optional(),
      /** Where on the body it lies, if not where its channels' names say. */
      sites: z.array(z.string()).optional(),
    }),
    describe: ({ channels, port, scale, rateHz, rangeUv }) => ({
      address: port ?? channels.join(),
      channels,
      rateHz,
      rateTolerance: 0.01,
      packetMs: 20,
      counted: true,
      rangeUv: [-rangeUv, rangeUv],
      scaling: `${scale ?? 1}`,
    }),
    async connect({ channels, sites = channels, rateHz, batteryPercent }, { time, samples, battery }) {
      if (batteryPercent) battery(batteryPercent);
      const read = rig.body.reader(sites);
      const rows = rateHz / 50;
      const name = channels.length === 8 ? 'reference' : channels[0];
      const stop = time.every(20, () => {
        const firstIndex = Math.floor((time.nowMs() * rateHz) / 1000) - rows;
        if (rig.unplugged.has(name)) return;
        const data = read(firstIndex / rateHz, rateHz, rows).map((value, i) => {
          const alter = rig.alter[channels[i % channels.length]];
          return alter ? alter(value, firstIndex + Math.floor(i / channels.length)) : value;
        });
        samples({ firstIndex, data });
      });
      return { close: async () => stop() };
    },
  };
}

/** All that surrounds a bed, and the way to open it there, as often as a reload does. */
export function bedRig(
  keys = {},
  {
    folder = scratchFolder(),
    unplugged = [],
    fitter,
    seed = 'bed',
    ward = {},
    sharedReference = new SharedReference(),
    ownBeats = new Map(),
    driverFor = scriptedDriver,
    bedsOf = () => [],
    disk = { room: new DiskRoom(async () => undefined), journals: new Journals() },
    wallMs = undefined,
  } = {},
) {
  const time = new VirtualTime();
  time.wallOffsetMs = wallMs ?? time.wallOffsetMs;
  const loop = new EventLoop(time);
  const gatewayTime = new GatewayTime(loop);
  const overload = new Overload(gatewayTime);
  const rig = { time, loop, body: new SimulatedPatient({ seed }), alter: {}, unplugged: new Set(unplugged) };
  const written = {
    id: 'p1',
    recording: false,
    calibration: { seconds: 6, model: 'mlr' },
    devices: [...PATCHES, REFERENCE],
    ...keys,
  };
  const config = parseConfig({ ...ward, patients: [written] }, { drivers: [driverFor(rig)] });
  const [patient] = config.patients;
  const messages = {};
  const logs = [];
  const writer = (_, topic) => {
    messages[topic] ??= [];
    const decode = topic === 'ecg-binary' ? decodeBinaryFrame : (bytes) => JSON.parse(Buffer.from(bytes).toString());
    return {
      watched: false,
      publish: (bytes) => messages[topic].push(decode(bytes)),
      clear: () => messages[topic].push(null),
    };
  };
  const log = pino({}, { write: (line) => logs.push(JSON.parse(line)) });
  const noSpares = new Spares([], new SparesFile(folder, () => {}), gatewayTime, log);
  const open = (configured, spares = noSpares) =>
    Bed.open(configured, {
      folder,
      wiring: wiringOf(sensorsOf(configured.devices), configured),
      server: { writer },
      sharedReference,
      spares,
      ownBeats,
      cartJobs: {
        search: (order, { onPart }) => cartWork.search(order, onPart),
        fit: async (order) => cartWork.fit(order),
        compare: async (job) => cartWork.compare(job),
      },
      fitter: fitter ?? ((job) => overload.allows('fits').then(() => fitInterval(job))),
      time: gatewayTime,
      overload,
      disk,
      log,
      gateway: 'ward',
      bedsOf,
      onEvent: () => {},
    });
  return { ...rig, config, patient, open, spares: noSpares, log, gatewayTime, overload, folder, messages, logs };
}

/** One bed in virtual time, with the real pipeline and store, and every message that it publishes. */
export async function openBed(keys = {}, options = {}) {
  const { config, patient, open, log, gatewayTime, ...rig } = bedRig(keys, options);
  const { time, overload, messages } = rig;
  const spares = await Spares.open(rig.folder, gatewayTime, log);
  await spares.follow(config);
  const bed = await open(spares.place(config).patients[0], spares);
  const timers = [gatewayTime.start(), overload.start()];
  bed.start();
  spares.start();
  const stop = async () => {
    for (const cancel of timers) cancel();
    await Promise.all([bed.stop(), spares.stop(), time.run(200)]);
  };
  onTestFinished(stop);

  /** Time stands still while a fit or a write is under way, so a slow machine gives the same result. */
  const run = async (seconds: number) => {
    for (let step = 0; step < seconds * 10; step++) {
      await time.run(100, 100);
      await bed.stays.flush();
    }
  };
  const until = async (condition: () => unknown, mostSeconds = 40) => {
    for (let step = 0; !condition(); step++) {
      if (step > mostSeconds * 10) throw new Error(`Not reached: ${condition}. Status: ${bed.status.detail}`);
      await run(0.1);
    }
  };
  /** The frames that are published during the next seconds. */
  const frames = async (seconds: number) => {
    const from = messages.ecg.length;
    await run(seconds);
    return messages.ecg.slice(from);
  };
  const events = (type: string) => messages.events.filter((event) => event.type === type);
  const calibrated = () => until(() => bed.status.state === 'streaming' && bed.status.source === 'personal');
  return { bed, ...rig, spares, run, until, frames, events, calibrated, stop };
}

export const samplesOf = (frames, lead: string) => frames.flatMap((frame) => frame.leads[lead]);

/** Pearson's r and the RMS difference of two series, over the places where both have a number. */
export function compare(one, other) {
  const pairs = Array.from(one, (value, i) => [value, other[i]]).filter((pair) => pair.every(Number.isFinite));
  const mean = (of) => pairs.reduce((sum, pair) => sum + of(...pair), 0) / pairs.length;
  const [meanA, meanB] = [mean((a) => a), mean((_, b) => b)];
  const spread = Math.sqrt(mean((a) => (a - meanA) ** 2) * mean((_, b) => (b - meanB) ** 2));
  return { r: mean((a, b) => (a - meanA) * (b - meanB)) / spread, rmseUv: Math.sqrt(mean((a, b) => (a - b) ** 2)) };
}

const TURNED = { X: 'Y', Y: 'Z', Z: 'X' };

/** Puts some channels on another simulated person, or back on the wearer. */
export function wear({ alter }, channels, seed?: string, sites = TURNED) {
  for (const channel of channels) {
    // Simulated hearts differ in rhythm more than in shape, so this one also lies at another angle.
    const read = seed && new SimulatedPatient({ seed }).reader([sites[channel] ?? channel]);
    const seconds = [];
    const at = (_, index) => {
      const second = Math.floor(index / 500);
      seconds[second] ??= read(second, 500, 500);
      return seconds[second][index % 500];
    };
    alter[channel] = read && at;
  }
}
