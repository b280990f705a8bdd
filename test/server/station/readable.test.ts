import { expect, test } from 'vitest';
import { isReadable } from '../../../src/server/station/readable.js';
import { alert, calibrationOf, device, statusOf } from '../../dashboards/stage.js';
import { json } from '../../support/server.js';
import { frameOf, markOf } from '../../support/station.js';

const [status, frame, mark] = [statusOf('p1'), frameOf(0), markOf('a')];

test.each([
  ['a field', 'status', { ...status, mood: { any: ['shape'] } }],
  ['an alert kind or priority', 'status', { ...status, alerts: [alert({ kind: 'new', priority: 'crisis' })] }],
  ['a state', 'status', { ...status, state: 'paused', devices: [device('P1', { state: 'pairing' })] }],
  ['a demo control', 'status', { ...status, demo: { sneeze: true } }],
  ['a lead or source', 'ecg', { ...frame, source: 'cart', leads: { ...frame.leads, V7: [1] } }],
  ['a model', 'calibration', { ...calibrationOf(0), model: 'deep' }],
  ['an event type', 'events', { v: 1, id: 'a', t: 0, type: 'visit', text: 'A visit' }],
  ['an alert kind in an event', 'events', { ...mark, type: 'alert-start', alert: alert({ kind: 'new' }) }],
])('%s that a later release adds is passed on', (_, leaf, message) => {
  expect(isReadable(leaf, json(message))).toBe(true);
});

test.each([
  ['a null alert', 'status', { ...status, alerts: [null] }],
  ['a later version', 'status', { ...status, v: 2 }],
  ['a name that is no text', 'status', { ...status, name: {} }],
  ['a state that is no word', 'status', { ...status, state: 7 }],
  ['a known fault beside something new', 'status', { ...status, state: 'paused', devices: null }],
  ['a missing lead', 'ecg', { ...frame, leads: { I: [1] } }],
  ['samples as text', 'ecg', { ...frame, leads: { ...frame.leads, I: ['1'] } }],
  ['a rate as text', 'vitals', { v: 1, t: 0, heartRateBpm: '72', st: null }],
  ['an unknown event with no text', 'events', { v: 1, id: 'a', t: 0, type: 'visit' }],
  ['an alert event with no alert', 'events', { ...mark, type: 'alert-start' }],
  ['JSON where bytes belong', 'ecg-binary', frame],
  ['a great length', 'status', { ...status, detail: 'x'.repeat(300_000) }],
])('a message with %s is not', (_, leaf, message) => {
  expect(isReadable(leaf, json(message))).toBe(false);
});
