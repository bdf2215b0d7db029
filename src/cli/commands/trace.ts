import type { Command } from 'commander';
import { codePage } from '../../../codecs/ebcdic/index.js';
import { GatewayError } from '../../core/errors.js';
import { formatEvent, formatJson, traceCapture, TRAFFIC_TITLES } from '../../tools/trace/index.js';
import { writeChunk } from '../chunks.js';
import { openInput } from '../input.js';

interface Options {
  ccsid: string;
  all?: boolean;
  full?: boolean;
  data: boolean;
  hex?: boolean;
  json?: boolean;
}

const RECORD_BYTES = 100;
const BATCH_CHARACTERS = 64 * 1024;

async function trace(file: string, options: Options): Promise<void> {
  const { all, json, hex = false } = options;
  const recordBytes = options.data ? (options.full ? Infinity : RECORD_BYTES) : 0;
  const page = codePage(options.ccsid);
  let start: number | undefined;
  let batch = '';
  try {
    for await (const event of traceCapture(await openInput(file), { page, recordBytes })) {
      start ??= event.time;
      if (all || !event.routine) batch += json ? formatJson(event, hex) : formatEvent(event, start, hex);
      if (batch.length < BATCH_CHARACTERS) continue;
      await writeChunk(Buffer.from(batch));
      batch = '';
    }
  } finally {
    await writeChunk(Buffer.from(batch));
  }
  if (start !== undefined) return;
  const known = new Intl.ListFormat('en-GB', { type: 'disjunction' }).format(TRAFFIC_TITLES);
  throw new GatewayError('bad-input', `the capture has no ${known} traffic`);
}

export function define(command: Command): void {
  command
    .description('show a capture file as a readable flow')
    .argument('<file>', 'a pcap or pcapng file, from --pcap or Wireshark; - is standard input')
    .option('--ccsid <page>', 'the code page of the records', '37')
    .option('--all', 'also show flow control, keep-alives, single segments and every RTP packet')
    .option('--full', `show whole records, not only their first ${RECORD_BYTES} bytes`)
    .addOption(
      command.createOption('--no-data', 'show only the lengths of records').conflicts(['full', 'hex']),
    )
    .option('--hex', 'also show the bytes of each message')
    .option('--json', 'one line of JSON for each message')
    .action(trace);
}
