// A new service's first request and canned reply: its records with every field blank or zero.
import { Document, isScalar, visit } from 'yaml';
import type { JsonSchema } from '../../../codecs/copybook/index.js';
import { codePage } from '../../../codecs/ebcdic/index.js';
import type { SourceSettings } from '../../core/copybook-settings.js';
import { detectPrefix } from '../../services/mapping/ims-header.js';
import { Segment, type MappingContext } from '../../services/mapping/segment.js';
import type { MappingSettings } from '../../services/mapping/settings.js';
import { SAMPLE_PROGRAMS } from '../../simulator/link/samples.js';
import { HOST_CCSID } from '../../simulator/programs/region.js';
import { IMS_TRANSACTIONS } from '../../simulator/programs/samples.js';

export interface Layout extends SourceSettings {
  copybook: string;
  record?: string;
}

export const CANNED_HEADING = `# What the simulator answers for your transactions, under \`lu61 serve --simulate\`.
# It gives the first reply whose \`when\` matches the input, by field or as a regular expression; one without always does.
`;

export function isBuiltIn(section: 'transactions' | 'programs', name: string): boolean {
  return section === 'programs'
    ? SAMPLE_PROGRAMS.some(({ program }) => program === name)
    : IMS_TRANSACTIONS.some(({ code }) => code === name);
}

const blank = (segment: Segment): unknown => segment.decode(segment.encode({}));

export function blankRequest(
  layout: Layout | undefined,
  shaping: MappingSettings,
  context: MappingContext,
): unknown {
  if (!layout) return { records: ['HELLO'] };
  return blank(new Segment(layout, context.rules.queuesMessages ? 'code' : 'request', shaping, context));
}

function pictures(
  { properties = {}, items }: JsonSchema,
  found = new Map<string, string>(),
): Map<string, string> {
  for (const [key, field] of Object.entries(properties)) {
    if (field.description) found.set(key, field.description);
    pictures(field, found);
  }
  return items ? pictures(items, found) : found;
}

/** The record as YAML, each field with its picture as a comment. */
function annotated(segment: Segment): unknown {
  const known = pictures(segment.schema);
  const document = new Document(blank(segment));
  visit(document, {
    Pair(_, { key, value }) {
      const picture = isScalar(key) && known.get(String(key.value));
      if (picture && isScalar(value)) value.comment = ` ${picture}`;
    },
  });
  return document.contents;
}

export function cannedTransaction(
  layout: Layout | undefined,
  converses: boolean,
  context: MappingContext,
): object {
  const mode = converses ? 'conversational' : undefined;
  if (!layout) return { mode, replies: [{ records: ['OK'] }] };
  const segment = new Segment(layout, 'reply', {}, { ...context, page: codePage(HOST_CCSID) });
  const prefix = context.rules.queuesMessages ? detectPrefix(segment.layout) : 0;
  return { mode, ...layout, prefix: prefix || undefined, replies: [{ json: annotated(segment) }] };
}

/** Without a layout, the COMMAREA comes back as it went. */
export function cannedProgram(layout: Layout | undefined, context: MappingContext): object {
  if (!layout) return { replies: [{}] };
  const segment = new Segment(layout, 'reply', {}, { ...context, page: codePage(HOST_CCSID) });
  return { ...layout, replies: [{ json: annotated(segment) }] };
}
