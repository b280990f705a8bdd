// The table's rows on live beds.
import { on, once } from 'node:events';
import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import mqtt from 'mqtt';
import { WebSocket } from 'ws';
import { launchMosquitto } from '../../support/mosquitto.js';
import type { Peer, Row, RowGroups } from '../speed/row.js';
import { inputsAsOneText } from './load.js';
import { calibrate, measureFloor, measureGateway, WARM_UP_MS } from './measure.js';
import { startChild, startWard } from './run.js';
import { bedId, SLOTS, takeTurns } from './wire.js';

const NODE_RED = fileURLToPath(new URL('../../../.peers/node-red', import.meta.url));
const FULL_WARD = 250;
const LARGE_WARD = 150;
const SMALL_WARD = 10;
const SECONDS = 15;
const TILES = 64;
const VIEWERS = 20;
const OVERVIEW = ['status', 'vitals', 'events'].map((topic) => `leadgate/+/patients/+/${topic}`);

async function* withBroker(rowsOf: (settings) => AsyncIterable<Row>, model = 'auto') {
  const mosquitto = await launchMosquitto();
  const { url } = mosquitto;
  try {
    yield* rowsOf({ url, model, seconds: SECONDS, calibrations: await calibrate(url, model) });
  } finally {
    await mosquitto.close();
  }
}

async function nodeRed({ url, beds, calibrations }): Promise<Peer> {
  const name = 'Node-RED, plain regression alone';
  if (!existsSync(NODE_RED)) return { name, install: 'npm run bench:peers' };
  const { weights } = JSON.parse(calibrations[0]).model.plain;
  const flow = await startChild('./node-red.ts', { url, home: NODE_RED, weights });
  const sensors = await mqtt.connectAsync(url);
  const packets = inputsAsOneText();
  const stop = takeTurns((packet, slot) => {
    for (let bed = slot; bed < beds; bed += SLOTS) {
      sensors.publish(`peer/inputs/${bedId(bed)}`, packets[(packet + bed) % packets.length]);
    }
  });
  await sleep(WARM_UP_MS / 3);
  const cpu = await flow.cpuPerFrameUs(SECONDS / 2);
  stop();
  await Promise.all([sensors.endAsync(), flow.stop()]);
  return { name, cpu };
}

async function* wardRows(common): AsyncIterable<Row> {
  for (const beds of [SMALL_WARD, LARGE_WARD, FULL_WARD]) {
    for (const recording of [true, false]) {
      const settings = { ...common, beds, recording };
      const { cpuUs, wholeFrames, overloaded } = await measureGateway(settings);
      const work = recording ? 'Live beds' : 'Live beds, recording off';
      // An overloaded gateway leaves work undone, which flatters its figure.
      const input = `${beds} beds${overloaded ? ', overloaded' : ''}`;
      const row = { work, input, cpu: cpuUs, unit: 'µs a frame' };
      const targetOf = (ratio: number) => (beds === FULL_WARD ? ratio : undefined);
      const floor = { name: 'Publishing alone', cpu: await measureFloor(settings, wholeFrames) };
      yield { ...row, peer: floor, target: targetOf(recording ? 6 : 4.5) };
      if (recording) yield { ...row, peer: await nodeRed(settings), target: targetOf(0.5) };
    }
  }
}

/** A page's connection: the figures of every bed, and the traces of some. */
async function watch(dashboardUrl: string, beds: number[]) {
  const socket = new WebSocket(new URL('ws', dashboardUrl.replace('http', 'ws')));
  await once(socket, 'open');
  const traces = beds.map((bed) => `leadgate/bench/patients/${bedId(bed)}/ecg`);
  socket.send(JSON.stringify({ subscribe: [...OVERVIEW, ...traces] }));
  // A connection that carries no trace would cost nothing.
  const messages = on(socket, 'message', { signal: AbortSignal.timeout(20_000) });
  for await (const [message] of messages) if (message.includes('/ecg"')) break;
  return socket;
}

const percent = (work: string, input: string, cpu: number): Row => ({ work, input, cpu, unit: '% of a core' });

async function* viewerRows(common): AsyncIterable<Row> {
  for (const beds of [SMALL_WARD, LARGE_WARD]) {
    const ward = await startWard({ ...common, beds });
    await sleep(WARM_UP_MS);
    const unwatched = { name: 'The same with no viewer', cpu: await ward.corePercent(SECONDS / 2) };
    const viewers = await Promise.all(Array.from({ length: VIEWERS }, (_, i) => watch(ward.greeting, [i % beds])));
    await sleep(WARM_UP_MS / 5);
    const watched = await ward.corePercent(SECONDS / 2);
    for (const viewer of viewers) viewer.terminate();
    yield { ...percent(`A gateway with ${VIEWERS} WebSocket viewers`, `${beds} beds`, watched), peer: unwatched };
    await ward.stop();
  }
}

async function* stationRows(common): AsyncIterable<Row> {
  for (const beds of [SMALL_WARD, FULL_WARD]) {
    const ward = await startWard({ ...common, beds, recording: false });
    const station = await startChild('./station.ts', { url: common.url });
    await sleep(WARM_UP_MS);
    const tiles = Math.min(beds, TILES);
    const page = await watch(station.greeting, [...Array(tiles).keys()]);
    await sleep(WARM_UP_MS / 2);
    const cpu = await station.corePercent(SECONDS / 2);
    page.terminate();
    await Promise.all([station.stop(), ward.stop()]);
    yield percent('A station with one page open', `${beds} beds, ${tiles} on screen`, cpu);
  }
}

export const LIVE_ROWS: RowGroups = {
  ward: () => withBroker(wardRows),
  viewers: () => withBroker(viewerRows),
  // With plain regression and no recording, one gateway carries a full ward and sheds no trace.
  station: () => withBroker(stationRows, 'mlr'),
};
