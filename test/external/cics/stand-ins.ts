// One CICS task's commands. What CICS would let pass but the host program must never do is thrown as a plain Error.
import { Condition } from '../../../src/simulator/link/condition.js';
import { TdQueue, TsQueue } from '../../../src/simulator/link/queues.js';
import type { LinkTask } from '../../../src/simulator/link/task.js';
import { Abend } from '../../../src/simulator/programs/abend.js';
import type { Store } from '../../../src/simulator/state/store.js';
import type { Exec } from './process.js';
import { NOCONVERT } from './translate.js';

const KEY_LENGTHS = { SCRATCH: 8, LU61IDS: 64 };
const MS_FROM_1900_TO_1970 = 2_208_988_800_000;

export interface Region {
  store: Store;
  /** Is called before each command, and may throw a `Condition` or an `Abend` in its place. */
  before?: (exec: Exec, task: LinkTask) => void;
  daysAhead?: number;
  unrecoverable?: boolean;
  /** The starts that have a REQID. They never run. */
  waiting: string[];
}

export interface Web {
  method: string;
  body: Buffer;
  response?: { status: number; text: string; type: string; body: Buffer };
}

function must(holds: unknown, rule: string): asserts holds {
  if (!holds) throw new Error(rule);
}

export function standIns(region: Region, task: LinkTask, web?: Web) {
  const state = { handling: false, abcode: '' };
  /** A syncpoint ends browses and updates, and begins a unit with a new id. */
  const units = new Map<object, { id: number; updates: Map<string, Buffer>; browses: Map<string, string> }>();
  const unit = () => {
    if (!units.has(task.work))
      units.set(task.work, { id: units.size + 1, updates: new Map(), browses: new Map() });
    return units.get(task.work)!;
  };
  let containerNames: string[] = [];

  function fileOf(exec: Exec) {
    const name = exec.name('FILE');
    const keyLength: number | undefined = KEY_LENGTHS[name];
    if (!keyLength) throw new Condition('FILENOTFOUND', 1);
    const prefix = `file/${name}/`;
    const nameOf = (key: Buffer) => prefix + key.toString('hex');
    return {
      name,
      nameOf,
      key() {
        if (exec.has('KEYLENGTH') && exec.number('KEYLENGTH') !== keyLength)
          throw new Condition('INVREQ', 26);
        return exec.read('RIDFLD', keyLength);
      },
      names: () =>
        task.work
          .keys(prefix)
          .filter((each) => task.work.peek(each))
          .sort(),
      /** Waits for any other task that has the record. `change` gives its new value, or throws. */
      async update(key: Buffer, change: (record?: Buffer) => Buffer | undefined) {
        must(!unit().browses.has(name), 'an update during a browse can deadlock');
        for (let lock; (lock = task.work.lockOn(nameOf(key)));) await lock;
        const stored = task.work.peek(nameOf(key));
        const record = change(stored ? Buffer.from(stored, 'hex') : undefined);
        if (record && !record.subarray(0, keyLength).equals(key)) throw new Condition('INVREQ', 23);
        const value = record?.toString('hex') ?? null;
        if (region.unrecoverable) await region.store.write([{ name: `db/${nameOf(key)}`, value }]);
        else if (value) task.work.set(nameOf(key), value);
        else task.work.delete(nameOf(key));
      },
      takeUpdate() {
        const key = unit().updates.get(name);
        if (!key) throw new Condition('INVREQ', 30);
        unit().updates.delete(name);
        return key;
      },
    };
  }
  const found = (record?: Buffer) => {
    if (!record) throw new Condition('NOTFND', 80);
    return record;
  };
  const channelOf = (exec: Exec) => {
    if (!task.hasChannel(exec.name('CHANNEL'))) throw new Condition('CHANNELERR', 2);
    return task.channel(exec.name('CHANNEL'));
  };
  const ts = (exec: Exec) => new TsQueue(task.work, exec.name('QNAME'));
  const td = (exec: Exec) => new TdQueue(task.work, exec.name('QUEUE'));

  const commands: Record<string, (exec: Exec) => unknown> = {
    ABEND(exec) {
      throw new Abend(exec.name('ABCODE'));
    },
    'HANDLE ABEND': (exec) => (state.handling = exec.has('LABEL')),
    ASKTIME: (exec) =>
      exec.setPacked('ABSTIME', MS_FROM_1900_TO_1970 + Date.now() + (region.daysAhead ?? 0) * 86_400_000),
    ASSIGN(exec) {
      if (exec.has('APPLID')) exec.setName('APPLID', 'CICW');
      if (exec.has('ABCODE')) exec.setName('ABCODE', state.abcode);
    },
    INQUIRE: (exec) => exec.setName('UOW', `${task.number}.${unit().id}`),
    GETMAIN: (exec) => exec.set(Buffer.alloc(exec.number('FLENGTH'), 0xee)),
    SYNCPOINT: (exec) => (exec.has('ROLLBACK') ? task.rollback() : task.syncpoint()),
    RETURN() {
      must(!task.changed, 'RETURN would commit work that no SYNCPOINT has');
    },

    'WEB EXTRACT'(exec) {
      must(exec.number('METHODLENGTH') === 8, 'METHODLENGTH must be set');
      exec.setName('HTTPMETHOD', web!.method);
      exec.setNumber('METHODLENGTH', web!.method.length);
    },
    async 'WEB RECEIVE'(exec) {
      const body = web!.body.subarray(0, exec.number('MAXLENGTH'));
      await exec.set(body);
      exec.setNumber('LENGTH', body.length);
      if (body.length < web!.body.length) throw new Condition('LENGERR', 57);
    },
    async 'WEB SEND'(exec) {
      must(!task.changed && !web!.response, 'the one answer must come after the commit');
      web!.response = {
        status: exec.number('STATUSCODE'),
        text: exec.name('STATUSTEXT').slice(0, exec.number('STATUSLEN')),
        type: exec.name('MEDIATYPE'),
        body: await exec.read('FROM', exec.number('FROMLENGTH')),
      };
    },

    async LINK(exec) {
      const commarea = exec.has('COMMAREA') ? await exec.record('COMMAREA') : undefined;
      await task.link(exec.name('PROGRAM'), {
        commarea,
        channel: exec.has('CHANNEL') ? exec.name('CHANNEL') : undefined,
      });
      if (commarea) exec.write('COMMAREA', commarea);
    },
    async PUT(exec) {
      const ccsid = exec.has('FROMCCSID') ? exec.number('FROMCCSID') : 37;
      if (![37, 500, 1208].includes(ccsid)) throw new Condition('CCSIDERR', 1);
      const data = await exec.read('FROM', exec.number('FLENGTH'));
      task
        .channel(exec.name('CHANNEL'))
        .set(exec.name('CONTAINER'), { data, type: exec.has('CHAR') ? 'char' : 'bit', ccsid });
    },
    async GET(exec) {
      must(exec.number('CONVERTST') === NOCONVERT, 'CONVERTST must be NOCONVERT');
      const container = channelOf(exec).get(exec.name('CONTAINER'));
      if (!container) throw new Condition('CONTAINERERR', 10);
      await exec.set(container.data);
      exec.setNumber('FLENGTH', container.data.length);
      exec.setNumber('CCSID', container.type === 'char' ? (container.ccsid ?? 37) : 0);
    },
    'STARTBROWSE CONTAINER'(exec) {
      // CICS promises no order.
      containerNames = [...channelOf(exec).keys()].reverse();
      exec.setNumber('BROWSETOKEN', 77);
    },
    GETNEXT(exec) {
      if (exec.number('BROWSETOKEN') !== 77) throw new Condition('TOKENERR', 3);
      if (containerNames.length === 0) throw new Condition('END', 2);
      exec.setName('CONTAINER', containerNames.shift()!);
    },
    'ENDBROWSE CONTAINER': (exec) =>
      must(exec.number('BROWSETOKEN') === 77, 'the token must be that of the browse'),

    async READ(exec) {
      const file = fileOf(exec);
      const key = await file.key();
      if (exec.has('UPDATE')) {
        if (unit().updates.has(file.name)) throw new Condition('INVREQ', 28);
        await file.update(key, found);
        unit().updates.set(file.name, key);
      }
      const stored = task.work.peek(file.nameOf(key));
      exec.into(found(stored ? Buffer.from(stored, 'hex') : undefined));
    },
    async WRITE(exec) {
      const file = fileOf(exec);
      const record = await exec.record();
      await file.update(await file.key(), (present) => {
        if (present) throw new Condition('DUPREC', 150);
        return record;
      });
    },
    async REWRITE(exec) {
      const file = fileOf(exec);
      const record = await exec.record();
      await file.update(file.takeUpdate(), () => record);
    },
    async DELETE(exec) {
      const file = fileOf(exec);
      await file.update(
        exec.has('RIDFLD') ? await file.key() : file.takeUpdate(),
        (record) => void found(record),
      );
    },
    async STARTBR(exec) {
      const file = fileOf(exec);
      if (unit().browses.has(file.name)) throw new Condition('INVREQ', 33);
      const from = file.nameOf(await file.key());
      if (!file.names().some((name) => name >= from)) throw new Condition('NOTFND', 80);
      unit().browses.set(file.name, from);
    },
    READNEXT(exec) {
      const file = fileOf(exec);
      const from = unit().browses.get(file.name);
      if (!from) throw new Condition('INVREQ', 34);
      const next = file.names().find((name) => name >= from);
      if (!next) throw new Condition('ENDFILE', 90);
      unit().browses.set(file.name, `${next}+`);
      exec.write('RIDFLD', Buffer.from(next.split('/')[2], 'hex'));
      exec.into(Buffer.from(task.work.peek(next)!, 'hex'));
    },
    ENDBR: (exec) => must(unit().browses.delete(exec.name('FILE')), 'ENDBR needs a browse'),

    async 'WRITEQ TS'(exec) {
      const item = ts(exec).write(await exec.record(), exec.has('REWRITE') ? exec.number('ITEM') : undefined);
      if (exec.has('NUMITEMS')) exec.setNumber('NUMITEMS', item);
    },
    'READQ TS'(exec) {
      exec.into(ts(exec).read(exec.number('ITEM')));
      exec.setNumber('NUMITEMS', ts(exec).numitems);
    },
    'DELETEQ TS': (exec) => ts(exec).delete(),
    'WRITEQ TD': async (exec) => td(exec).write(await exec.record()),
    'READQ TD': (exec) => exec.into(td(exec).read()),
    async START(exec) {
      if (exec.has('REQID'))
        return region.waiting.push(`${exec.name('REQID')} ${exec.name('TRANSID')} ${exec.number('SECONDS')}`);
      must(exec.has('PROTECT'), 'a START without PROTECT is not backed out');
      task.start(
        exec.name('TRANSID'),
        exec.has('FROM') ? await exec.record() : Buffer.of(),
        exec.number('SECONDS'),
      );
    },
    CANCEL(exec) {
      const at = region.waiting.findIndex((start) => start.startsWith(`${exec.name('REQID')} `));
      if (at < 0) throw new Condition('NOTFND');
      region.waiting.splice(at, 1);
    },
  };

  /** Runs a command and lets the program go on. Throws an `Abend` that the program does not handle. */
  return async (exec: Exec): Promise<void> => {
    let condition: Condition | undefined;
    try {
      region.before?.(exec, task);
      await commands[exec.statement.verb](exec);
    } catch (error) {
      if (error instanceof Abend && state.handling) {
        Object.assign(state, { handling: false, abcode: error.code });
        return exec.resume(true);
      }
      if (!(error instanceof Condition && exec.has('RESP'))) throw error;
      condition = error;
    }
    if (exec.has('RESP')) exec.setNumber('RESP', condition?.resp ?? 0);
    if (exec.has('RESP2')) exec.setNumber('RESP2', condition?.resp2 ?? 0);
    if (exec.statement.verb !== 'RETURN') exec.resume();
  };
}
