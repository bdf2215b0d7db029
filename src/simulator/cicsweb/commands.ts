// Runs the items of a request as CICS commands.
import { item, MAX_KEY, readName, NAME_BYTES, type Item } from '../../../codecs/cicsweb/index.js';
import { CCSIDS, type CodePage } from '../../../codecs/ebcdic/index.js';
import { Condition } from '../link/condition.js';
import { KeyedFile } from '../link/files.js';
import { TdQueue, TsQueue } from '../link/queues.js';
import type { LinkTask } from '../link/task.js';
import { Abend } from '../programs/abend.js';

/** Besides the EBCDIC ones: ISO 8859-1, UTF-16, UTF-8 and Windows Latin 1. */
const OTHER_CCSIDS = [819, 1200, 1208, 1252];

/** Hands `answer` the items of the reply, one by one. */
export async function runItem(
  task: LinkTask,
  request: Item,
  page: CodePage,
  answer: (item: Item) => void,
): Promise<void> {
  const { operation, command, name, number, option, key, data } = request;
  const { work } = task;
  const done = (fields?: Partial<Item>): void => answer(item(operation, command, fields));
  const channel = (): string => readName(key, 0, NAME_BYTES, page);
  const get = (container: string): void => {
    const found = task.channel(channel()).get(container);
    if (!found) return;
    const ccsid = found.type === 'char' ? found.ccsid || page.ccsid : 0;
    // A later link of the request may change the container in place.
    answer(item('get', command, { name: container, number: ccsid, data: Buffer.from(found.data) }));
  };
  switch (operation) {
    case 'link': {
      const commarea = Buffer.concat([data], number);
      await task.link(name, { commarea });
      return done({ data: commarea });
    }
    case 'link-channel':
      await task.link(name, { channel: channel() });
      if (option) for (const container of task.channel(channel()).keys()) get(container);
      return done();
    case 'put':
      if (option && number && !CCSIDS.includes(number) && !OTHER_CCSIDS.includes(number)) {
        throw new Condition('CCSIDERR', 1);
      }
      // Programs change their containers, and the task may have to run again from the request.
      task
        .channel(channel())
        .set(name, { data: Buffer.from(data), type: option ? 'char' : 'bit', ccsid: number });
      return;
    case 'get':
      if (!task.hasChannel(channel())) throw new Condition('CHANNELERR', 2);
      return get(name);
    case 'read':
      return done({ data: new KeyedFile(work, name).read(key) });
    case 'write':
    case 'rewrite':
    case 'delete':
      new KeyedFile(work, name)[operation](key, data);
      return done();
    case 'browse':
      return browse(new KeyedFile(work, name), request, done);
    case 'writeq-ts':
      return done({ number: new TsQueue(work, name).write(data, number) });
    case 'readq-ts': {
      const queue = new TsQueue(work, name);
      return done({ data: queue.read(number), number: queue.numitems });
    }
    case 'deleteq-ts':
      new TsQueue(work, name).delete();
      return done();
    case 'writeq-td':
      new TdQueue(work, name).write(data);
      return done();
    case 'readq-td':
      return done({ data: new TdQueue(work, name).read() });
    case 'start':
      task.start(name, data, number);
      return done();
    case 'self-test':
      if (option) throw new Abend('LU6T');
      return done();
  }
}

function browse(file: KeyedFile, request: Item, answer: (fields?: Partial<Item>) => void): void {
  const { key: from, option: generic, number: limit } = request;
  const ridfld = Buffer.concat([from], MAX_KEY);
  let count = 0;
  for (const { key, record } of file.browse(from)) {
    key.copy(ridfld);
    if (from.compare(ridfld, 0, generic, 0, generic) !== 0) break;
    if (count++ === limit) {
      const end = Math.max(generic, ridfld.findLastIndex((byte) => byte !== 0) + 1);
      return answer({ option: 1, key: ridfld.subarray(0, end) });
    }
    answer({ data: record });
  }
  answer();
}
