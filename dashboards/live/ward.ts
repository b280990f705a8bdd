import type { Refused } from '../../src/messages/causes.js';
import type { Command, Reply } from '../../src/messages/commands.js';
import type { Alert } from '../../src/messages/monitoring.js';
import type { Session } from '../../src/messages/socket.js';
import type { CalibrationReport, GatewayStatus, PatientStatus } from '../../src/messages/status.js';
import { gatewayTopic, parseTopic, patientTopic } from '../../src/messages/topics.js';
import { Alarms } from './alarms.js';
import { Bed, STATUS_STALE_MS, TICK_MS, URGENCY, type Waveform } from './bed.js';
import { askJson, serverUrl } from './http.js';
import { Link } from './link.js';
import { refusalWords, reworded } from './wording.js';

const ALWAYS = ['status', 'calibration', 'vitals', 'events'] as const;
const WORDED = /\/(status|calibration|events|vitals)$/;
/** A view that replaces another takes over its samples, if it comes within this time. */
const LINGER_MS = 500;
const REPLY_DEADLINE_MS = 10_000;
/** Retained state has arrived by this long after its gateway's status. */
const RETAINED_MS = 5000;
const NOTICE_MS = 8000;
const BROKER_CHECK_MS = 2000;

/** Why something was not done, in the user's words; undefined if it was. */
export type Refusal = string | undefined;

const naturally = new Intl.Collator('en', { numeric: true }).compare;

/** The server checks messages against their schemas. Every page goes through every bed's alerts, so these are made sure of. */
function readStatus(payload: unknown): PatientStatus {
  const status = payload as PatientStatus;
  if (status.v !== 1) throw new Error('Unknown version');
  // A priority that a later release adds is taken for the highest.
  const read = <T extends Alert>(alert: T): T =>
    Object.hasOwn(URGENCY, alert.priority) ? alert : { ...alert, priority: 'high' };
  // A refusal has a place of its own on the page.
  const detail = status.refusal ? status.detail.replace(` ${status.refusal}`, '') : status.detail;
  return { ...status, detail, alerts: status.alerts.map(read), endedAlerts: status.endedAlerts.map(read) };
}

/** Every bed of every gateway behind the server, kept up to date. */
export class Ward {
  /** In a fixed order, so that a bed stays where its nurse expects it. */
  beds: readonly Bed[] = [];
  session?: Session;
  /** The outcome of what the user last did. */
  notice?: { readonly text: string; readonly failed: boolean };
  readonly link: Link;
  readonly alarms = new Alarms();
  /** By gateway, why some of its messages do not arrive. */
  readonly problems = new Map<string, string>();
  /** Of a station: why it hears nothing from its broker. */
  brokerProblem?: string;
  readonly #byKey = new Map<string, Bed>();
  /** Each gateway that is online, and since when this connection has known it. */
  readonly #onlineAtMs = new Map<string, number>();
  readonly #installations = new Map<string, string>();
  /** By bed, because a retained calibration may arrive before the bed's status. */
  readonly #calibrations = new Map<string, CalibrationReport | undefined>();
  readonly #pending = new Map<Reply['id'], (error?: string) => void>();
  readonly #onChange: () => void;
  #openedAtMs = 0;
  #isRedrawDue = false;

  constructor(onChange: () => void) {
    this.#onChange = () => {
      const { beds, problems, brokerProblem } = this;
      this.alarms.update({ beds, isDisconnected: this.link.state === 'lost', problems, brokerProblem });
      onChange();
    };
    this.link = new Link([gatewayTopic('+'), ...ALWAYS.map((leaf) => patientTopic('+', '+', leaf))], {
      onOpen: () => this.#opened(),
      onClose: () =>
        this.#failCommands('The connection broke before the gateway answered. Check whether it took effect.'),
      onMessage: (topic, payload) => {
        try {
          this.#receive(topic, WORDED.test(topic) ? reworded(payload) : payload);
        } catch {
          const { gateway, patient, leaf } = parseTopic(topic) ?? {};
          this.tell(
            `This page cannot read the ${leaf} of ${gateway}/${patient}. Check that their versions match.`,
            true,
          );
        }
      },
      onRefusal: (text) => {
        this.#failCommands(text);
        this.tell(text, true);
      },
    });
    setInterval(() => this.#tick(), TICK_MS);
    setInterval(() => this.#checkBroker(), BROKER_CHECK_MS);
  }

  get hasSeveralGateways(): boolean {
    return this.beds[0]?.gateway !== this.beds.at(-1)?.gateway;
  }

  bed(key: string): Bed | undefined {
    return this.#byKey.get(key);
  }

  /** The other beds, on any gateway, that have this subject. */
  othersWith(subject: string | undefined, bed: Bed): string[] {
    const others = subject ? this.beds.filter((other) => other !== bed && other.status.subject === subject) : [];
    return others.map(({ key, id }) => (this.hasSeveralGateways ? key : id));
  }

  /** Keeps the last seconds of a waveform coming, until the returned function is called. */
  watch(bed: Bed, waveform: Waveform, seconds: number): () => void {
    const feed = bed.feeds[waveform];
    const topic = patientTopic(bed.gateway, bed.id, waveform);
    if (feed.watchers.push(seconds) === 1) feed.heardAtMs = performance.now();
    this.link.want(topic, true);
    const release = (): void => {
      feed.watchers.splice(feed.watchers.indexOf(seconds), 1);
      if (feed.watchers.length === 0) feed.clear();
      // The bed may have been removed and added again since.
      if (!this.bed(bed.key)?.feeds[waveform].watchers.length) this.link.want(topic, false);
    };
    return () => void setTimeout(release, LINGER_MS);
  }

  canCommand(bed: Bed): boolean {
    return this.session?.role === 'operator' && !bed.outage();
  }

  /** Tells the user `done`, or why the gateway did not carry it out. */
  command(bed: Bed, command: Command, done?: string): Promise<Refusal> {
    const id = crypto.getRandomValues(new Uint32Array(2)).join('-');
    return new Promise((resolve) => {
      const settle = (error?: string): void => {
        if (!this.#pending.delete(id)) return;
        if (error) this.tell(error, true);
        else if (done) this.tell(done);
        resolve(error);
      };
      this.#pending.set(id, settle);
      setTimeout(settle, REPLY_DEADLINE_MS, `${bed.gateway} did not answer. Check whether the command took effect.`);
      if (this.link.state !== 'open') settle('There is no connection, so the command was not sent.');
      else this.link.send({ topic: patientTopic(bed.gateway, bed.id, 'command'), payload: { ...command, id } });
    });
  }

  tell(text: string, failed = false): void {
    const notice = { text, failed };
    this.notice = notice;
    this.#redrawSoon();
    setTimeout(() => {
      if (this.notice === notice) this.notice = undefined;
    }, NOTICE_MS);
  }

  #opened(): void {
    this.#openedAtMs = performance.now();
    // Retained state is about to come again, less whatever was removed while we were away.
    this.#calibrations.clear();
    this.#onlineAtMs.clear();
    this.problems.clear();
    for (const bed of this.beds) {
      bed.calibration = undefined;
      bed.forgetClocks();
    }
    askJson<Session>(serverUrl('api/session'))
      .then((session) => {
        this.session = session;
        void this.#checkBroker();
        this.#redrawSoon();
      })
      .catch(() => this.tell('Your role could not be read, so commands are off. Reload the page.', true));
  }

  /** A station without its broker has no bed to call offline, and would pass for a ward where all is well. */
  async #checkBroker(): Promise<void> {
    if (!this.session?.isStation || this.link.state !== 'open') return;
    type Health = { broker: { problem?: string } };
    const health = await askJson<Health>(serverUrl('healthz'), AbortSignal.timeout(BROKER_CHECK_MS)).catch(
      () => undefined,
    );
    // The loss of the station itself is the WebSocket's to tell.
    if (health) this.brokerProblem = health.broker.problem;
  }

  #tick(): void {
    const isQuiet = performance.now() - this.link.heardAtMs > STATUS_STALE_MS;
    if (isQuiet && this.beds.some((bed) => !bed.outage())) this.link.reconnect();
    // Only its own gateway can say that a bed is gone. Until then it is offline, and sounds.
    for (const bed of this.beds) {
      const knownForMs = performance.now() - (this.#onlineAtMs.get(bed.gateway) ?? Number.POSITIVE_INFINITY);
      if (this.link.state === 'open' && bed.statusAtMs < this.#openedAtMs && knownForMs > RETAINED_MS)
        this.#remove(bed);
    }
    this.#onChange();
  }

  #receive(topic: string, payload: unknown): void {
    const parts = parseTopic(topic);
    if (!parts) return;
    const { gateway, patient, leaf } = parts;
    const key = `${gateway}/${patient}`;
    const bed = this.bed(key);
    if (patient === undefined) {
      this.#receiveGateway(gateway, payload as GatewayStatus | null);
    } else if (leaf === 'reply') {
      const { id, ok, error = 'The gateway refused the command.', cause } = payload as Reply & Partial<Refused>;
      this.#pending.get(id)?.(ok ? undefined : refusalWords({ error, cause }));
    } else if (leaf === 'calibration') {
      this.#calibrations.set(key, (payload as CalibrationReport | null) ?? undefined);
      if (bed) bed.calibration = this.#calibrations.get(key);
    } else if (leaf !== 'status') {
      if (payload) bed?.receive(leaf, payload);
    } else if (bed && payload) bed.receive(leaf, readStatus(payload));
    else if (bed) this.#remove(bed);
    else if (payload) this.#add(gateway, patient, readStatus(payload));
  }

  #receiveGateway(gateway: string, status: GatewayStatus | null): void {
    this.problems.delete(gateway);
    if (status?.state !== 'online') return void this.#onlineAtMs.delete(gateway);
    if (!this.#onlineAtMs.has(gateway)) this.#onlineAtMs.set(gateway, performance.now());
    if (status.problem) this.problems.set(gateway, status.problem);
    // Another machine has taken over the name, and its first stay is not the other's first stay.
    if ((this.#installations.get(gateway) ?? status.installation) !== status.installation) {
      for (const bed of this.beds) if (bed.gateway === gateway) bed.forgetWearer();
    }
    this.#installations.set(gateway, status.installation);
  }

  #add(gateway: string, id: string, status: PatientStatus): void {
    const bed = new Bed(gateway, id, status, () => {
      if (this.link.state !== 'open') return this.link.loss === 'refused' ? 'refused' : 'disconnected';
      return this.#onlineAtMs.has(gateway) ? undefined : 'offline';
    });
    bed.calibration = this.#calibrations.get(bed.key);
    this.#byKey.set(bed.key, bed);
    const place = this.beds.findLastIndex(
      (other) => (naturally(other.gateway, gateway) || naturally(other.id, id)) < 0,
    );
    this.beds = this.beds.toSpliced(place + 1, 0, bed);
    this.#redrawSoon();
  }

  #remove(bed: Bed): void {
    this.#byKey.delete(bed.key);
    this.beds = this.beds.filter((other) => other !== bed);
  }

  #failCommands(reason: string): void {
    for (const settle of this.#pending.values()) settle(reason);
  }

  /** Sooner than the next tick, and once for a whole burst of messages. */
  #redrawSoon(): void {
    if (this.#isRedrawDue) return;
    this.#isRedrawDue = true;
    setTimeout(() => {
      this.#isRedrawDue = false;
      this.#onChange();
    }, 30);
  }
}
