import type { Logger } from 'pino';
import { z } from 'zod';
import { defineJob } from '../jobs/index.js';
import { because, causeOf } from '../messages/causes.js';
import { isZone } from '../messages/clock-time.js';
import { type Span, stayNumber } from '../messages/review.js';
import { FORMAT_NAMES } from '../records/export/formats.js';
import { Refusal } from '../refusal.js';
import { attachment } from '../server/api/attachment.js';
import { type PatientRequest, type PatientRoute, streamed } from '../server/api/routes.js';
import { parseStored } from '../store/format-version.js';
import type { Reviewed, Wanted } from '../workbench/review/archive.js';
import * as jobs from '../workbench/review/jobs.js';
import type { SpanRequest } from '../workbench/review/overview.js';

const listing = defineJob('read', jobs, 'listing');
const events = defineJob('read', jobs, 'events');
const wardEvents = defineJob('read', jobs, 'wardEvents');
const overview = defineJob('read', jobs, 'overview');
const excerpt = defineJob('read', jobs, 'excerpt');
const summary = defineJob('read', jobs, 'summary');
const trends = defineJob('read', jobs, 'trends');
const addMark = defineJob('read', jobs, 'addMark');
const judgeEpisode = defineJob('read', jobs, 'judgeEpisode');
const download = defineJob('export', jobs, 'download');

const json = (text: string): Response => new Response(text, { headers: { 'Content-Type': 'application/json' } });

function timeOf(query: URLSearchParams, name: string, absent: number): number {
  const text = query.get(name);
  if (!text) return absent;
  if (/^-?\d{1,16}(\.\d+)?$/.test(text)) return Number(text);
  throw new Refusal(400, `${name} is a Unix time in ms, such as 1797725000120.`);
}

function timesOf(query: URLSearchParams): Span {
  const [fromMs, toMs] = [timeOf(query, 'from', -Infinity), timeOf(query, 'to', Infinity)];
  if (fromMs > toMs) throw new Refusal(400, 'from must be before to.');
  return { fromMs, toMs };
}

function zoneOf(query: URLSearchParams): string | undefined {
  const zone = query.get('zone') ?? undefined;
  if (zone === undefined || isZone(zone)) return zone;
  throw new Refusal(400, 'zone is the name of a time zone, such as Europe/Berlin or UTC.');
}

type StaysOf = (patient: string, wanted?: Wanted) => Promise<readonly Reviewed[]>;

/** `GET /api/events`, over the beds that `patientsOf` names. */
export function wardEventsRoute(patientsOf: () => Promise<readonly string[]>, staysOf: StaysOf): PatientRoute {
  return {
    method: 'GET',
    path: '/events',
    isOfWard: true,
    async answer({ query, signal }) {
      const span = timesOf(query);
      const beds = [];
      for (const patient of await patientsOf())
        beds.push({ patient, stays: await staysOf(patient, { sinceMs: span.fromMs }) });
      return json(await wardEvents({ beds, ...span }, { signal }));
    },
  };
}

async function spanOf(staysOf: StaysOf, { patient, params, query }: PatientRequest): Promise<SpanRequest> {
  const number = stayNumber(params.stay);
  const stays = await staysOf(patient, { stay: number });
  const stay = stays.find((each) => each.stay === number);
  if (!stay) throw new Refusal(404, `${patient} has no stay ${params.stay}. Its last is ${stays.at(-1)?.stay ?? 0}.`);
  return { stay, ...timesOf(query) };
}

const markSchema = z.strictObject({ t: z.int(), text: z.string().trim().min(1).max(200) });
const verdictSchema = z.strictObject({ t: z.int(), id: z.string().max(100), rejected: z.boolean() });

/** The routes by which a reader adds to a stay's journal. */
export function amendRoutes(staysOf: StaysOf): PatientRoute[] {
  const route = <Body>(
    leaf: string,
    schema: z.ZodType<Body>,
    example: string,
    store: (amendment: Body & { stay: Reviewed; by: string; enteredAt: number }) => Promise<void>,
  ): PatientRoute => ({
    method: 'POST',
    path: `/stays/:stay/${leaf}`,
    async answer(request) {
      const { stay } = await spanOf(staysOf, request);
      const body = schema.safeParse(parseStored(new TextDecoder().decode(request.body)));
      if (!body.success) throw new Refusal(400, `Send JSON such as ${example}.`);
      await store({ ...body.data, stay, by: request.by, enteredAt: Date.now() });
      return Response.json({ ok: true });
    },
  });
  return [
    route('marks', markSchema, '{"t":1797725000120,"text":"Dose"}, with a text of 1 to 200 characters', addMark),
    route('verdicts', verdictSchema, '{"t":1797725000120,"id":"pause-1797725000120","rejected":true}', judgeEpisode),
  ];
}

/** The routes under `/api/patients/<id>/stays`. `staysOf` refuses an id that it does not know. */
export function reviewRoutes(staysOf: StaysOf, log: Logger): PatientRoute[] {
  const ofStay = (
    leaf: string,
    answer: (span: SpanRequest, request: PatientRequest) => Promise<Response>,
  ): PatientRoute => ({
    method: 'GET',
    path: `/stays/:stay/${leaf}`,
    async answer(request) {
      const span = await spanOf(staysOf, request);
      return answer(span, request).catch((error: Error) => {
        // The readers of every stored format name the file that they cannot read.
        if (!causeOf(error) && error.message.includes(span.stay.folder))
          Object.assign(error, because({ kind: 'stay-unreadable' }));
        throw error;
      });
    },
  });

  const table = (leaf: string, job: typeof summary): PatientRoute =>
    ofStay(leaf, async (span, { patient, query, signal }) => {
      const text = await job({ ...span, zone: zoneOf(query) }, { signal });
      const bed = [span.stay.gateway ?? [], patient].flat().join('_');
      const headers = attachment(`${bed}-stay-${span.stay.stay}_${leaf}.csv`, 'text/csv; charset=utf-8');
      return new Response(text, { headers });
    });

  function sendEcg(span: SpanRequest, { patient, query, by, signal }: PatientRequest): Promise<Response> {
    const format = FORMAT_NAMES.find((name) => name === (query.get('format') ?? 'csv'));
    if (!format) throw new Refusal(400, `The formats are ${FORMAT_NAMES.join(', ')}.`);
    const channels = query.get('channels')?.split(',', 64);
    const zone = zoneOf(query);
    const headers = {};
    return streamed(headers, async (write) => {
      await download(
        { ...span, format, channels, zone },
        {
          signal,
          onPart: (part) =>
            part instanceof Uint8Array
              ? write(part)
              : Object.assign(headers, attachment(part.fileName, part.contentType)),
        },
      );
      log.info({ patient, stay: span.stay.stay, from: span.fromMs, to: span.toMs, format, by }, 'Exported');
    });
  }

  return [
    {
      method: 'GET',
      path: '/stays',
      answer: async ({ patient, signal }) => json(await listing(await staysOf(patient), { signal })),
    },
    ofStay('events', async (span, { signal }) => json(await events(span, { signal }))),
    ofStay('overview', async (span, { signal }) => json(await overview(span, { signal }))),
    ofStay('excerpt', async (span, { query, signal }) =>
      json(await excerpt({ ...span, lead: query.get('lead') ?? undefined }, { signal })),
    ),
    table('summary', summary),
    table('trends', trends),
    ofStay('ecg', sendEcg),
  ];
}
