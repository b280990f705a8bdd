import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Ward } from '../../src/gateway/ward.js';
import { listStays } from '../../src/store/stays.js';
import { bedRig } from '../support/bed.js';

/** What happens, and how many turns of the event loop pass before the next. A write to the disk takes about ten. */
const steps = fc.array(fc.tuple(fc.constantFrom('admit', 'end-stay', 'mark', 'reload'), fc.nat(12)), {
  minLength: 2,
  maxLength: 8,
  size: 'max',
});

test('commands, reloads and a stop in any order leave the answers, the bed and the disk agreed', async () => {
  const agree = async (script, endsWithStop: boolean) => {
    const { patient, open, folder, messages, spares } = bedRig();
    const ward = new Ward({ prepare: async (each) => () => open(each), forget: () => {}, spares });
    await ward.match({ patients: [patient], spares: [] });
    await ward.command('p1', { command: 'admit', subject: 'first' }, 'nurse');

    // What the commands do when each waits for the one before.
    const subjects = ['first'];
    let isOpen = true;
    const [answers, expected] = [[], []];
    for (const [i, [command, turns]] of script.entries()) {
      const done =
        command === 'reload'
          ? ward.match({ patients: [{ ...patient, frameMs: 41 + i }], spares: [] })
          : ward.command('p1', { command, subject: `S-${i}`, text: 'Pain' }, 'nurse');
      answers.push(done.then(() => true).catch(() => false));
      expected.push(command === 'admit' ? !isOpen : command !== 'mark' || isOpen);
      if (command === 'admit' && !isOpen) subjects.push(`S-${i}`);
      if (command === 'admit' || command === 'end-stay') isOpen = command === 'admit';
      for (let turn = 0; turn < turns; turn++) await nextTurn();
    }
    const present = { stay: `stay-000${subjects.length}`, subject: isOpen ? subjects.at(-1) : undefined };
    if (!endsWithStop) {
      await Promise.all(answers);
      const { stay, subject, state } = ward.bed('p1').status;
      expect({ stay, subject, isOpen: state !== 'ended' }).toEqual({ ...present, isOpen });
    }

    const { bedsStopped } = await ward.close();
    const lastWord = messages.status.at(-1);
    await bedsStopped;
    await expect(ward.command('p1', { command: 'end-stay' }, 'nurse')).rejects.toThrow(/has stopped/);
    // A stop drops the reloads that have not begun.
    const ofCommands = (list) => list.filter((_, i) => !endsWithStop || script[i][0] !== 'reload');
    expect(ofCommands(await Promise.all(answers))).toEqual(ofCommands(expected));
    expect(messages.status.at(-1)).toBe(lastWord);
    expect([lastWord.stay, lastWord.subject, lastWord.detail]).toEqual([
      present.stay,
      present.subject,
      'Monitoring has been stopped.',
    ]);
    expect((await listStays(folder)).map(({ subject, to }) => [subject, to === null])).toEqual(
      subjects.map((subject) => [subject, subject === present.subject]),
    );
  };
  await fc.assert(fc.asyncProperty(steps, fc.boolean(), agree), { numRuns: 30 });
});
