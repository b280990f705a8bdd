import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { decodeBinaryFrame } from '../../src/messages/binary.js';
import { commandSchema } from '../../src/messages/commands.js';
import { CHANNELS } from '../../src/server/topics/asyncapi.js';
import { blocksOf, PAGES, readPage } from '../support/manual.js';
import { ROOT } from '../support/needs.js';

const proseOf = (page: string) => readPage(page).replace(/^```.*?^```$/gms, '');

/** As GitHub names a heading. */
const anchorsOf = (page: string) =>
  [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );

const linksOf = (page: string) =>
  [...proseOf(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].map(([, path, anchor]) => ({
    page,
    target: path ? join(dirname(page), path) : page,
    anchor,
  }));

test('no link leads to a missing file or heading', () => {
  const links = PAGES.flatMap(linksOf);
  const resolves = ({ target, anchor }) =>
    existsSync(join(ROOT, target)) && (!anchor || anchorsOf(target).includes(anchor));
  expect(links.some(({ anchor }) => anchor)).toBe(true);
  expect(links.filter((link) => !resolves(link))).toEqual([]);
});

test('the README leaves out no page', () => {
  const listed = linksOf('README.md').map(({ target }) => target);
  expect(PAGES.filter((page) => page !== 'README.md' && !listed.includes(page))).toEqual([]);
});

test('no example needs recordings that a reader lacks', () => {
  expect(PAGES.filter((page) => blocksOf(page).some(({ text }) => text.includes('../shared')))).toEqual([]);
});

test('the manual leaves out no command of a bed', () => {
  const names = commandSchema.options.map(({ shape }) => shape.command.value);
  expect(names.filter((name) => !readPage('docs/messages.md').includes(`\`${name}\``))).toEqual([]);
});

const sampleOf = (topic: string) =>
  blocksOf('docs/guides/your-software.md').find(({ tags }) => tags.includes(topic))?.text;

test.each(CHANNELS)('the sample of $name is a payload that the topic can carry', ({ name, schema }) => {
  const text = sampleOf(name);
  expect(text).toBeDefined();
  // Parsing drops a key that the schema does not know.
  if (schema) expect(schema.parse(JSON.parse(text))).toEqual(JSON.parse(text));
  else expect(decodeBinaryFrame(Buffer.from(text.replace(/\s/g, ''), 'hex'))).toEqual(JSON.parse(sampleOf('ecg')));
});
