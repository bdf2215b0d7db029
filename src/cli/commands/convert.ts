import type { Command } from 'commander';
import { charset } from '../../../codecs/ebcdic/charset.js';
import type { CodePageOptions } from '../../../codecs/ebcdic/index.js';
import { EMPTY } from '../../../codecs/ebcdic/stage.js';
import { Transcoder } from '../../../codecs/ebcdic/transcoder.js';
import { readChunks, writeChunk } from '../chunks.js';

interface Options extends CodePageOptions {
  from: string;
  to: string;
}

async function convert(file: string | undefined, options: Options): Promise<void> {
  const transcoder = new Transcoder(
    charset(options.from, options).decoder(),
    charset(options.to, options).encoder(),
  );
  for await (const chunk of readChunks(file)) await writeChunk(transcoder.convert(chunk, false));
  await writeChunk(transcoder.convert(EMPTY, true));
}

export function define(command: Command): void {
  command
    .description('convert text between code pages')
    .argument('[file]', 'the text; standard input if left out or -')
    .requiredOption(
      '-f, --from <page>',
      'utf-8, a CCSID such as 37, or a name such as IBM-1047 or windows-1252',
    )
    .requiredOption('-t, --to <page>', 'the code page of the output')
    .option('--swap-newline', "EBCDIC X'15' is the line feed, as in z/OS UNIX, and not X'25'")
    .option('--substitute', 'put a substitute for what cannot be converted, rather than stop')
    .action(convert);
}
