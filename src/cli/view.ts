import { Command } from 'commander';
import { startViewer } from '../gateway/viewer.js';
import { progressBar } from './progress.js';
import { hintsOf, type RecordOptions, wholeNumber, withRecordOptions } from './record-options.js';
import { stopAndExit, stopRequested } from './serve.js';

async function view(path: string, options: RecordOptions & { readonly httpPort?: number }): Promise<void> {
  const onProgress = progressBar('Finding the beats');
  const viewer = await startViewer(path, { hints: hintsOf(options), port: options.httpPort, onProgress });
  const stopping = stopRequested();
  console.log(`leadgate is showing ${path}. It is not a certified medical device.\n\n  Dashboard  ${viewer.url}\n`);
  await stopping;
  await stopAndExit(viewer.close);
}

export const command: Command = withRecordOptions(
  new Command('view')
    .argument('<file-or-folder>', "any record, or the folder of a stay, of a bed or of a gateway's data")
    .option(
      '--http-port <port>',
      'the port of the page, on this machine only (default: a free one)',
      wholeNumber(0, 65535),
    ),
).action(view);
