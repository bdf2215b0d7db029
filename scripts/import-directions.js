// An ESLint rule that holds the import directions of docs/architecture.md.
import path from 'node:path';

const ROOT = path.resolve(import.meta.dirname, '..');
const BASE = ['codecs', 'src/core'];
const ENGINE = [...BASE, 'src/session', 'src/conversation', 'src/syncpoint', 'src/links'];
const ALL_BUT_CLI = [...ENGINE, 'queues', 'src/gateway', 'src/http', 'src/simulator', 'src/tools'];

const MAY_IMPORT = {
  codecs: [],
  'src/core': ['codecs'],
  queues: BASE,
  'src/session': BASE,
  'src/conversation': BASE,
  'src/syncpoint': BASE,
  'src/links': [...BASE, 'src/session'],
  'src/gateway': [...ENGINE, 'queues'],
  'src/http': ['src/gateway', 'src/core'],
  // The referee is a second opinion on the session and the codecs, so it shares no code with them.
  'src/simulator/referee': [],
  'src/simulator': [...ENGINE, 'src/simulator/referee'],
  'src/tools': [...ALL_BUT_CLI, 'src/simulator/referee'],
  'src/cli': ALL_BUT_CLI,
  src: ALL_BUT_CLI,
};

function layerOf(file) {
  const relative = path.relative(ROOT, file).replaceAll(path.sep, '/');
  return Object.keys(MAY_IMPORT).find((layer) => relative.startsWith(`${layer}/`));
}

export const importDirections = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const from = layerOf(context.filename);
    const check = ({ source }) => {
      if (!from || typeof source?.value !== 'string' || !source.value.startsWith('.')) return;
      const to = layerOf(path.resolve(path.dirname(context.filename), source.value));
      if (to === from || MAY_IMPORT[from].includes(to)) return;
      context.report({ node: source, message: `${from} may not import from ${to ?? source.value}` });
    };
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportAllDeclaration: check,
      ExportNamedDeclaration: check,
    };
  },
};
