// An ESLint rule that holds the import directions of docs/architecture.md.
import path from 'node:path';

const ROOT = path.resolve(import.meta.dirname, '..');

/** From the ground up: each imports only those before it. `src` is the library, the files directly in that folder. */
const FOLDERS = [
  'codecs',
  'src/core',
  'queues',
  'src/config',
  'src/net',
  'src/trace',
  'src/security',
  'src/telemetry',
  'src/sna',
  'src/conversation',
  'src/syncpoint',
  'src/instances',
  'src/protocols',
  'src/systems',
  'src/messaging',
  'src/units',
  'src/services',
  'src/inbound',
  'src/operator',
  'src/gateway',
  'src/http',
  'src/simulator/referee',
  'src/simulator',
  'src/tools',
  'src/cli',
  'src',
];

/** These import less than their place would allow. */
const ONLY = {
  // The referee is a second opinion on the session and the codecs, so it shares no code with them.
  'src/simulator/referee': [],
  // The simulator is the other end of a link, so it has none of the gateway's application, and no Redis.
  'src/simulator': [
    'codecs',
    'src/core',
    'src/net',
    'src/sna',
    'src/conversation',
    'src/syncpoint',
    'src/protocols',
    'src/simulator/referee',
  ],
};

function folderOf(file) {
  const parts = path.relative(ROOT, path.dirname(file)).split(path.sep);
  const inner = parts.slice(0, 3).join('/');
  return FOLDERS.includes(inner) ? inner : parts.slice(0, parts[0] === 'src' ? 2 : 1).join('/');
}

export const importDirections = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const from = folderOf(context.filename);
    if (!FOLDERS.includes(from)) {
      const message = `${from} needs a place in the list of folders in scripts/import-directions.js`;
      return from.startsWith('src/') ? { Program: (node) => context.report({ node, message }) } : {};
    }
    const allowed = ONLY[from] ?? FOLDERS.slice(0, FOLDERS.indexOf(from));
    const check = ({ source }) => {
      if (typeof source?.value !== 'string' || !source.value.startsWith('.')) return;
      const to = folderOf(path.resolve(path.dirname(context.filename), source.value));
      if (to === from || allowed.includes(to)) return;
      context.report({ node: source, message: `${from} may not import from ${to || source.value}` });
    };
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      TSImportType: check,
      ExportAllDeclaration: check,
      ExportNamedDeclaration: check,
    };
  },
};
