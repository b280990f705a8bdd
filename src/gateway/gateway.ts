import { setMaxListeners } from 'node:events';
import { resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { type Observable, Subject, Subscription, skip } from 'rxjs';
import { systemTime, type Time } from '../../drivers/time.js';
import { Bed } from '../bed/bed.js';
import { loadWiring } from '../bed/load-wiring.js';
import { SharedReference } from '../bed/shared-reference.js';
import { Spares } from '../bed/spares.js';
import type { Config, PatientConfig } from '../config/settings.js';
import { defineJob, prepareToGiveWay } from '../jobs/index.js';
import { type Command, commandSchema } from '../messages/commands.js';
import type { PatientEvent } from '../messages/monitoring.js';
import type { PatientStatus, Shed } from '../messages/status.js';
import { GatewayTime } from '../pipeline/clock/index.js';
import * as fitting from '../pipeline/fit.js';
import type { OwnBeat } from '../pipeline/wearer/own-beat.js';
import { type ServerOptions, startServer } from '../server/index.js';
import { openDataFolder } from '../store/data-folder.js';
import { adoptOldRecordings } from '../store/recording/version-1.js';
import { Stays } from '../store/stays.js';
import { VERSION } from '../version.js';
import { type Reviewed, staysOf, type Wanted } from '../workbench/review/archive.js';
import { Adapters } from './adapters.js';
import { averagedBeatRoute } from './averaged-beat-route.js';
import { cartJobs, cartRoutes } from './cart-routes.js';
import { startExpiry } from './expiry.js';
import { createLog } from './log.js';
import { createMetrics } from './metrics.js';
import { Overload } from './overload.js';
import { amendRoutes, reviewRoutes, wardEventsRoute } from './review-routes.js';
import { type Changes, Ward } from './ward.js';

const fit = defineJob('fit', fitting, 'fitInterval');
/** With so many beds, the streams and their broker need every core that they can get. */
const LARGE_WARD = 32;

export interface GatewayOptions {
  /** By default, JSON lines on standard error. */
  readonly log?: Logger;
  readonly time?: Time;
  /** What a message calls the ports' settings, where those are not the configuration's keys. */
  readonly portHints?: ServerOptions['portHints'];
}

export interface Gateway {
  readonly dashboardUrl: string;
  readonly mqttUrl: string;
  readonly events$: Observable<{ readonly patient: string; readonly event: PatientEvent }>;
  status(patient: string): PatientStatus;
  command(patient: string, command: Command): Promise<void>;
  /** Adds, removes and restarts patients to match. The others are not disturbed, and if it throws, none is. */
  reload(config: Config): Promise<Changes>;
  stop(): Promise<void>;
}

/** Recording needs no setting, so a site is told at each start that its wearers' ECG is kept, and where. */
export function recordingNotice({ patients, baseDir, dataDir }: Config): string | undefined {
  const beds = patients.filter(({ recording }) => recording).length;
  if (beds === 0) return undefined;
  const where = `The ECG of ${beds === 1 ? '1 bed' : `${beds} beds`} is recorded in ${resolve(baseDir, dataDir)}`;
  return `${where}, at about 2.4 GB a day each. Under a patient, "recording: false" turns that off, and "recording: { keepDays: 30 }" deletes what is older.`;
}

/** The composition root: opens the data folder and the ports, and starts every patient. */
export async function startGateway(config: Config, options: GatewayOptions = {}): Promise<Gateway> {
  const { gateway, http, mqtt, access, baseDir } = config;
  const { log = createLog(config), portHints } = options;
  const time = new GatewayTime(options.time ?? systemTime);
  const overload = new Overload(time);
  const data = await openDataFolder(resolve(baseDir, config.dataDir));
  const releaseAndThrow = (error: unknown): Promise<never> => data.release().then(() => Promise.reject(error));
  const adapters = await Adapters.open(data.path, log).catch(releaseAndThrow);
  adapters.keepOnly(config);
  const spares = await Spares.open(data.path, time, log);
  const events$ = new Subject<{ patient: string; event: PatientEvent }>();
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const sharedReference = new SharedReference();
  const ownBeats = new Map<string, OwnBeat>();
  const ward = new Ward({ prepare, spares, forget: (id) => server.forget(id) });
  const server = await startServer({
    gateway,
    version: VERSION,
    installationId: data.installationId,
    spoolFile: resolve(data.path, 'outbox.jsonl'),
    http,
    mqtt,
    access,
    baseDir,
    portHints,
    log,
    time,
    metrics: createMetrics(ward.beds, overload),
    routes: [
      ...cartRoutes((id) => ward.bed(id)),
      averagedBeatRoute((id) => ward.bed(id)),
      {
        method: 'GET',
        path: '/spares',
        answer: ({ patient }) => Response.json(spares.list(ward.bed(patient).patient.devices)),
      },
      ...reviewRoutes(staysOfBed, log),
      ...amendRoutes(staysOfBed),
      wardEventsRoute(data.patients, storedStays),
    ],
    isReady: () => ward.isOpen,
    onCommand: (patient, command, by) => ward.command(patient, command, by),
  }).catch(releaseAndThrow);

  /** Also of a bed that is no longer configured. */
  async function storedStays(id: string, wanted?: Wanted): Promise<Reviewed[]> {
    await ward.beds.get(id)?.stays.flush();
    return staysOf(data.patientFolder(id), wanted);
  }

  async function staysOfBed(id: string, wanted?: Wanted): Promise<Reviewed[]> {
    const stays = await storedStays(id, wanted);
    // It refuses an id that it does not know.
    if (stays.length === 0) ward.bed(id);
    return stays.map((stay) => ({ ...stay, gateway: stay.gateway ?? gateway }));
  }

  async function turnToFit(): Promise<{ givesWay: boolean }> {
    await overload.allows('fits');
    return { givesWay: ward.beds.size >= LARGE_WARD };
  }

  async function prepare(patient: PatientConfig): Promise<() => Promise<Bed>> {
    const { id } = patient;
    const wiring = await loadWiring(patient, baseDir);
    const folder = data.patientFolder(id);
    await adoptOldRecordings(folder, log);
    // Only to see that it can be read: a bed that is still running may yet add to it.
    await Stays.open(folder);
    return () =>
      Bed.open(patient, {
        gateway,
        bedsOf: (subject) => ward.bedsOf(subject),
        folder,
        wiring,
        sharedReference,
        spares,
        ownBeats,
        disk: data,
        server,
        cartJobs: cartJobs(turnToFit),
        fitter: (job) => turnToFit().then((way) => fit(job, { signal: stopping.signal, ...way })),
        overload,
        time,
        log: log.child({ patient: id }),
        onEvent: (event) => events$.next({ patient: id, event }),
      });
  }

  function reportLoad(shed: readonly Shed[]): void {
    server.reportShed(shed);
    if (shed.length === 0) log.info('No longer overloaded');
    else
      log.warn({ shed, latenessMs: Math.round(overload.latenessMs) }, 'Overloaded. Move some beds to another gateway');
  }

  const running = new Subscription(time.start());
  let stopped: Promise<void> | undefined;
  async function stop(): Promise<void> {
    running.unsubscribe();
    stopping.abort(new Error('The gateway is stopping'));
    const { bedsStopped } = await ward.close();
    await Promise.all([bedsStopped, server.close()]);
    await adapters.flush();
    await data.release();
    events$.complete();
    log.info('Stopped');
  }

  // Where this fails, the first fit tries again and reports it.
  if (config.patients.length >= LARGE_WARD) prepareToGiveWay(stopping.signal).catch(() => {});
  await ward.match(adapters.follow(config)).catch(async (error) => {
    await stop();
    throw error;
  });
  let { patients } = config;
  running.add(startExpiry({ patients: () => patients, data, time, log }));
  running.add(overload.start());
  running.add(overload.shed$.pipe(skip(1)).subscribe((shed) => reportLoad(shed)));
  void data.lost.then((cause) => {
    log.error(`Stopping, as the data folder was taken over. ${cause.message}`);
    stopped ??= stop();
  });
  const notice = recordingNotice(config);
  if (notice) log.info(notice);
  log.info({ dashboard: server.dashboardUrl, mqtt: server.mqttUrl, patients: ward.beds.size }, 'Started');
  return {
    dashboardUrl: server.dashboardUrl,
    mqttUrl: server.mqttUrl,
    events$: events$.asObservable(),
    status: (patient) => ward.bed(patient).status,
    command: async (patient, command) => ward.command(patient, commandSchema.parse(command), 'gateway'),
    async reload(next) {
      const fixed = ['gateway', 'dataDir', 'logLevel', 'http', 'mqtt', 'access'] as const;
      const keys = fixed.filter((key) => !isDeepStrictEqual(config[key], next[key]));
      if (keys.length > 0) log.warn(`A change of ${keys.join(', ')} takes effect at the next start, not on a reload`);
      const changes = await ward.match(adapters.follow(next));
      adapters.keepOnly(next);
      patients = next.patients;
      log.info(changes, 'Reloaded');
      return changes;
    },
    stop: () => (stopped ??= stop()),
  };
}
