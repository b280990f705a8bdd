import { Command } from 'commander';
import { parse } from 'yaml';
import { DRIVERS } from '../../drivers/registry.js';
import { systemTime } from '../../drivers/time.js';
import type { Link } from '../../drivers/transports/link.js';
import { openSerial } from '../../drivers/transports/serial.js';
import type { DeviceConfig } from '../config/devices.js';
import { loadConfig, parseConfig } from '../config/load.js';
import type { Config } from '../config/settings.js';
import { openRecord } from '../records/open.js';
import { type Player, play } from '../workbench/diagnose/play.js';
import {
  type Body,
  LONGEST_RECORD_S,
  recordedBody,
  simulatedBody,
  throughOwnFilter,
} from '../workbench/diagnose/signals.js';
import { createVirtualPort } from '../workbench/diagnose/virtual-port.js';
import {
  hintsOf,
  parseInstant,
  parseList,
  parseSeconds,
  type RecordOptions,
  withRecordOptions,
} from './record-options.js';

interface Options extends RecordOptions {
  readonly port?: string[];
  readonly device?: string[];
  readonly record?: string;
  readonly map?: string[];
  readonly from?: number;
  readonly seconds?: number;
  readonly referenceSeconds?: number;
  readonly referenceAt?: string;
}

interface SerialDevice extends Pick<Player, 'driver' | 'options'>, Pick<DeviceConfig, 'role' | 'info'> {
  readonly patient: string;
  readonly baudRate: number;
}

const THREE_PATCHES = '{ driver: text, rateHz: 500, uvPerCount: 1, channels: [P1, P2, P3] }';

const gather = (value: string, earlier: string[] = []): string[] => [...earlier, value];

async function configOf(path: string | undefined, { device, port }: Options): Promise<Config> {
  if (path && device) throw new Error('Give either a configuration or --device.');
  if (path) return loadConfig(path);
  if (!device && !port) throw new Error('Give a configuration, --device or --port. See `leadgate emulate --help`.');
  const devices = (device ?? [THREE_PATCHES]).map((text, index) => ({ port: port?.[index], ...parse(text) }));
  return parseConfig({ patients: [{ id: 'emulated', devices }] });
}

/** The ward's reference stands among the devices of many beds, and is on one wearer at a time. */
function serialDevicesOf({ patients }: Config, referenceAt: string | undefined): SerialDevice[] {
  const sharing = patients.filter(({ devices }) => devices.some(({ isShared }) => isShared)).map(({ id }) => id);
  const holder = referenceAt ?? sharing[0];
  if (referenceAt !== undefined && !sharing.includes(referenceAt)) {
    throw new Error(
      `--reference-at takes a bed that uses the ward's reference: ${sharing.join(', ') || 'there is none'}.`,
    );
  }
  const found = patients.flatMap(({ id, devices }) =>
    devices.flatMap(({ driver: { name }, options, role, info, isShared }) => {
      if (isShared && id !== holder) return [];
      const driver = DRIVERS.find((known) => known.name === name);
      const { port, baudRate } = options as { port?: string; baudRate: number };
      return driver && port ? { patient: id, driver, options, role, info, baudRate } : [];
    }),
  );
  if (found.length === 0) throw new Error('There is no device with a `port`. Only serial devices can be emulated.');
  return found;
}

async function bodiesOf(options: Options): Promise<(patient: string) => Body> {
  const { record, map, from } = options;
  if (record) {
    const body = recordedBody(await openRecord(record, hintsOf(options)), map ?? [], from ?? 0);
    return () => body;
  }
  if (map || from !== undefined) throw new Error('--map and --from need --record.');
  return simulatedBody;
}

async function emulate(path: string | undefined, options: Options): Promise<void> {
  const devices = serialDevicesOf(await configOf(path, options), options.referenceAt);
  if (options.port && options.port.length !== devices.length) {
    throw new Error(`There are ${devices.length} serial devices and ${options.port.length} of --port. Give one each.`);
  }
  const bodyOf = await bodiesOf(options);
  let end!: (error?: Error) => void;
  const ended = new Promise<Error | undefined>((resolve) => {
    end = resolve;
  });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(signal, () => end());

  const players: Player[] = [];
  try {
    for (const [index, device] of devices.entries()) {
      const { address, channels, rateHz } = device.info;
      const signal = await bodyOf(device.patient)(channels, rateHz, device.role === 'reference');
      const port = options.port?.[index];
      const link: Link = port
        ? await openSerial(port, device.baudRate, { time: systemTime, fail: end })
        : await createVirtualPort(address, end);
      const untilS = (device.role === 'reference' ? options.referenceSeconds : undefined) ?? Infinity;
      players.push({ ...device, signal: throughOwnFilter(signal, device.info), link, untilS });
      console.log(`${port ?? address}: ${device.driver.name}, ${channels.join(' ')} at ${rateHz} Hz`);
    }
    console.log(`Playing ${options.record ?? 'the simulated patient'}. Ctrl-C stops.`);
    const cancels = [play(players, systemTime)];
    if (options.seconds !== undefined) cancels.push(systemTime.after(1000 * options.seconds, () => end()));
    const error = await ended;
    for (const cancel of cancels) cancel();
    if (error) throw error;
  } finally {
    await Promise.all(players.map(({ link }) => link.close()));
  }
}

export const command = withRecordOptions(
  new Command('emulate')
    .argument('[config]', 'a configuration: each serial device in it is played, at its own `port`')
    .option('--device <yaml>', 'a device, written as in a configuration, in place of one; repeatable', gather)
    .option('--port <path>', 'write into this existing port instead of making one; once for each device', gather)
    .option('--record <file>', `play up to ${LONGEST_RECORD_S} s of this record in a loop`)
    .option('--from <seconds>', 'where in the record to begin', parseInstant)
    .option('--map <pairs>', 'what channels read from the record (default: P1=V2-V1,P2=V4-V3,P3=V6-V5)', parseList)
    .option('--reference-seconds <seconds>', 'silence the reference devices after this time', parseSeconds)
    .option('--reference-at <id>', "the bed whose wearer has the ward's reference on (default: the first)")
    .option('--seconds <seconds>', 'stop after this time', parseSeconds),
)
  .addHelpText('after', `\nWith --port alone, the device is ${THREE_PATCHES}.`)
  .action(emulate);
