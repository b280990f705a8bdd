import { Command } from 'commander';
import { lastValueFrom } from 'rxjs';
import { loadWiring } from '../bed/load-wiring.js';
import { loadConfig } from '../config/load.js';
import { recordingNotice, startGateway } from '../gateway/gateway.js';
import { createLog } from '../gateway/log.js';
import { prepareEngine } from './engine.js';
import { printAddresses, stopAndExit, stopRequested } from './serve.js';

async function run(path: string, { check }: { check?: boolean }): Promise<void> {
  const config = await loadConfig(path);
  if (check) {
    for (const patient of config.patients) await loadWiring(patient, config.baseDir);
    return console.log(`${path} is valid, with ${config.patients.length} patient(s).`);
  }
  const stopping = stopRequested();
  prepareEngine();
  const log = createLog(config);
  const starting = startGateway(config, { log });
  process.on('SIGHUP', async () => {
    try {
      await (await starting).reload(await loadConfig(path, { drivers: config.drivers }));
    } catch (error) {
      log.error(`The reload was refused, and the gateway runs on as before. ${(error as Error).message}`);
    }
  });
  const gateway = await starting;
  printAddresses(gateway, config.gateway);
  const notice = recordingNotice(config);
  if (notice) console.log(`${notice}\n`);
  const stoppedByItself = lastValueFrom(gateway.events$, { defaultValue: undefined }).then(() => true);
  if (await Promise.race([stopping, stoppedByItself])) throw new Error('The gateway has stopped. Its log says why.');
  await stopAndExit(gateway.stop);
}

export const command = new Command('run')
  .argument('<config>', 'the configuration file')
  .option('--check', 'check the file and exit')
  .action(run);
