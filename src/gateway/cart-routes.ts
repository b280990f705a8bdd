import type { Bed } from '../bed/bed.js';
import type { CartJobs } from '../bed/cart.js';
import * as work from '../bed/cart-work.js';
import { defineJob } from '../jobs/index.js';
import { fileFactsSchema } from '../messages/origin.js';
import type { RecordHints } from '../records/record.js';
import { Refusal } from '../refusal.js';
import type { PatientRequest, PatientRoute } from '../server/api/routes.js';

const read = defineJob('read', work, 'read');
const search = defineJob('search', work, 'search');
const fit = defineJob('fit', work, 'fit');
const compare = defineJob('fit', work, 'compare');

/** A bed's jobs on their threads. `turn` settles when the streams have time to spare, and says whether a fit gives way. */
export function cartJobs(turn: () => Promise<{ givesWay: boolean }>): CartJobs {
  return {
    search: (...job) => turn().then(() => search(...job)),
    fit: (order, options) => turn().then((way) => fit(order, { ...options, ...way })),
    compare: (job, options) => turn().then((way) => compare(job, { ...options, ...way })),
  };
}

const UNITS = ['uV', 'mV', 'V'] as const;
const FLAG = /--(unit|rate|pick)\b(?: ([um]?V\b|\d+|"[^"]*"|\w+=\w+))?/g;

function hintsOf(query: URLSearchParams): RecordHints {
  const [unitText, rateText] = [query.get('unit'), query.get('rate')];
  const unit = UNITS.find((each) => each.toLowerCase() === unitText?.toLowerCase().replace(/[µμ]/, 'u'));
  if (unitText !== null && !unit) throw new Refusal(400, 'unit must be uV, mV or V.');
  const rateHz = rateText === null ? undefined : Number(rateText);
  if (rateHz !== undefined && !(rateHz >= 1 && rateHz <= 1e6))
    throw new Refusal(400, 'rate must be in Hz, such as 500.');
  return { unit, rateHz, pick: query.get('pick')?.split(',', 64) };
}

/** A slip of the keyboard must not decide whether a file is checked against the inputs, or replaces a calibration. */
function isSet(query: URLSearchParams, name: string): boolean {
  const text = query.get(name) ?? 'false';
  if (text !== 'true' && text !== 'false') throw new Refusal(400, `${name} must be true or false.`);
  return text === 'true';
}

/** The readers advise a command's flags, which here are parts of the query. */
function inQueryTerms(error: Error): never {
  const asQuery = (_: string, flag: string, value = ''): string => `?${flag}=${value.replaceAll('"', '')}`;
  if (error.name === 'Error') error.message = error.message.replace(FLAG, asQuery);
  throw error;
}

function readBody({ body, query, signal }: PatientRequest): ReturnType<typeof read> {
  if (body.length === 0)
    throw new Refusal(400, 'The request has no body. Send the 12-lead file itself, not a form.', {
      kind: 'file-empty',
    });
  return read({ bytes: body, hints: hintsOf(query) }, { signal }).catch(inQueryTerms);
}

/** The routes that take a 12-lead file, and the one that gives a simulated patient's. */
export function cartRoutes(bedOf: (patient: string) => Bed): PatientRoute[] {
  return [
    {
      method: 'POST',
      path: '/reference',
      async answer(request) {
        // Taken before the file is read, so that it cannot reach whoever wears the patches next.
        const stay = bedOf(request.patient).present;
        const { query, by, signal } = request;
        const [earlier, isCompared] = [isSet(query, 'earlier'), isSet(query, 'compare')];
        if (earlier && isCompared)
          throw new Refusal(
            400,
            'Only a file that was taken while the inputs were on can be compared. Leave out earlier.',
          );
        const file = await readBody(request);
        return Response.json(
          await (isCompared ? stay.compare(file, by, signal) : stay.calibration.fromFile(file, earlier, by)),
        );
      },
    },
    {
      method: 'POST',
      path: '/reference/inspect',
      async answer(request) {
        bedOf(request.patient);
        return Response.json(fileFactsSchema.parse(await readBody(request)));
      },
    },
    {
      method: 'POST',
      path: '/simulated-ecg',
      async answer({ patient }) {
        return new Response(await bedOf(patient).takeSimulatedEcg(), {
          headers: { 'Content-Type': 'text/csv; charset=utf-8' },
        });
      },
    },
  ];
}
