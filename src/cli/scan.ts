import { Command, Option } from 'commander';
import { messageOf } from '../../drivers/deadline.js';
import { systemTime } from '../../drivers/time.js';
import { type Finding, SET_ME, toConfiguration } from '../workbench/diagnose/finding.js';
import { listenTo } from '../workbench/diagnose/listen.js';
import { scanBle } from '../workbench/diagnose/scan-ble.js';
import { listenToBroker } from '../workbench/diagnose/scan-mqtt.js';
import { listSerial, withLastingName } from '../workbench/diagnose/scan-serial.js';
import { parseSeconds } from './record-options.js';

interface Options {
  readonly seconds: number;
  readonly only?: 'serial' | 'ble';
  readonly username?: string;
  readonly passwordEnv?: string;
}

async function scan(ports: string[], { seconds, only, username, passwordEnv }: Options): Promise<void> {
  const waiter = { time: systemTime };
  const orNone =
    (note: string) =>
    (found: Finding[]): Finding[] =>
      found.length > 0 ? found : [{ note }];
  const searches = ports.map(async (port) =>
    port.includes('://')
      ? listenToBroker(port, { username, passwordEnv }, seconds, waiter)
      : [await withLastingName(await listenTo(port, seconds, waiter))],
  );
  if (ports.length === 0 && only !== 'ble') searches.push(listSerial().then(orNone('No serial port was found')));
  if (ports.length === 0 && only !== 'serial') {
    const none = 'No BLE device was found. A patch shows only while it is worn and nothing is connected to it';
    searches.push(scanBle(seconds, waiter).then(orNone(none)));
  }
  console.error('Scanning.');
  const results = await Promise.allSettled(searches);

  const findings = results.flatMap((result) => (result.status === 'fulfilled' ? result.value : []));
  if (findings.length > 0) console.log(toConfiguration(findings));
  if (findings.some(({ device }) => device)) {
    console.error(`Paste this under a patient, replace any ${SET_ME}, and check it with \`leadgate doctor CONFIG\`.`);
  }
  const failures = results.flatMap((result) => (result.status === 'rejected' ? messageOf(result.reason) : []));
  // A machine without Bluetooth is no fault when the serial ports were asked for as well.
  if (failures.length > 0 && (ports.length > 0 || only)) throw new Error(failures.join('\n'));
  for (const failure of failures) console.error(failure);
}

export const command = new Command('scan')
  .argument('[ports...]', 'listen to these serial ports, which resets many boards, or to mqtt://broker:1883/topic')
  .option('--seconds <seconds>', 'how long to listen', parseSeconds, 4)
  .addOption(new Option('--only <kind>', 'search one kind of link').choices(['serial', 'ble']))
  .option('--username <name>', "the broker's login")
  .option('--password-env <name>', 'the environment variable that holds its password')
  .action(scan);
