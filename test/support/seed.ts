import fc from 'fast-check';

fc.configureGlobal({ seed: 20100120, numRuns: 50 });
