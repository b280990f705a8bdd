import { defineConfig } from 'vitest/config';
import { MixingSequencer } from './test/support/sequencer.js';

/** These replace modules or the environment, so each gets a process of its own. The others share loaded modules. */
const ISOLATED = [
  'test/drivers/{ble,captures,conformance,formats,handshakes,native-ble,serial}.test.ts',
  'test/workbench/diagnose/scan.test.ts',
];
const INSTALLS = ['test/package/*.test.ts'];

export default defineConfig({
  test: {
    globalSetup: ['test/support/build.ts'],
    setupFiles: ['test/support/seed.ts'],
    unstubEnvs: true,
    // Deadlines only end a hung test. No test asserts how long something took.
    testTimeout: 90_000,
    hookTimeout: 90_000,
    expect: { poll: { timeout: 45_000, interval: 25 } },
    // Many tests wait in real time, so one more than there are cores on a small machine.
    maxWorkers: 3,
    sequence: { sequencer: MixingSequencer },
    projects: [
      {
        extends: true,
        test: { name: 'main', include: ['test/**/*.test.ts'], exclude: [...ISOLATED, ...INSTALLS], isolate: false },
      },
      { extends: true, test: { name: 'isolated', include: ISOLATED } },
      { extends: true, test: { name: 'package', include: INSTALLS } },
    ],
  },
});
