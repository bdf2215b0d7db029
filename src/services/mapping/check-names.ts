import {
  descendants,
  extent,
  fieldsNamed,
  lineage,
  type Field,
  type RecordLayout,
} from '../../../codecs/copybook/layout/field.js';
import { GatewayError } from '../../core/errors.js';
import { isHiddenIn } from '../fields/rules.js';
import { REQUEST_KEYS } from '../fields/settings.js';
import type { Message } from './message.js';
import type { MappingSettings } from './settings.js';

/** A misspelt `hide` or `fix` would expose the very field that it was meant to guard. */
export function checkNames(
  settings: MappingSettings,
  request: Message | undefined,
  replies: Message[],
): void {
  const check = (key: string, names: string[], messages: Message[], where: string, isView = false): void => {
    const layouts = messages.flatMap(({ segments }) => segments.map(({ layout }) => layout));
    for (const name of names) {
      const fields = layouts
        .flatMap((layout) => fieldsNamed(layout, name))
        .filter(({ level }) => level !== 66);
      if (fields.length === 0) throw new GatewayError('bad-input', `${key}: ${where} has no field ${name}`);
      if (isView && !fields.some(isInArea))
        throw new GatewayError('bad-input', `${key}: ${name} is in no REDEFINES`);
    }
  };
  const requests = request ? [request] : [];
  const all = [...requests, ...replies];
  const { rename = {}, hide = [], fix = {}, views = [] } = settings;
  const either = 'the request or the reply';
  check('rename', Object.keys(rename), all, either);
  check('hide', hide, all, either);
  const rules = Object.entries(settings.fields ?? {});
  for (const [name, rule] of rules) {
    check('fields', [name], all, either);
    const key = REQUEST_KEYS.find((each) => rule[each] !== undefined);
    if (key) check(`fields: ${key} is for requests`, [name], requests, 'the request');
  }
  for (const message of all) {
    const direction = message === request ? 'encode' : 'decode';
    const hidden = [
      ...hide,
      ...rules.filter(([, rule]) => isHiddenIn(rule, direction)).map(([name]) => name),
    ];
    for (const { layout } of message.segments) checkOverlays(layout, { hide: hidden, views });
  }
  check('fix', Object.keys(fix), requests, 'the request');
  check(
    'views',
    views.flatMap(({ when }) => Object.values(when)),
    all,
    either,
    true,
  );
}

/**
 * Hiding a whole view is only tidying. But a field that is hidden inside a view that shows is meant to be kept
 * from callers, and another view would give it away. Under a rule the views do not show together.
 */
function checkOverlays(layout: RecordLayout, { hide = [], views = [] }: MappingSettings): void {
  const named = (names: string[]): Set<Field> => new Set(names.flatMap((name) => fieldsNamed(layout, name)));
  const hidden = named(hide);
  const ruled = named(views.flatMap(({ when }) => Object.values(when)));
  const shows = (field: Field): boolean => !lineage(field).some((group) => hidden.has(group));
  const isRuled = (field: Field): boolean => lineage(field).some((group) => ruled.has(group));
  for (const secret of hidden) {
    if (isInArea(secret) || isRuled(secret) || !secret.parent || !shows(secret.parent)) continue;
    const overlay = descendants(layout.root).find(
      (field) =>
        field.storage &&
        field.name !== undefined &&
        field.offset < secret.offset + extent(secret) &&
        secret.offset < field.offset + extent(field) &&
        shows(field),
    );
    if (overlay) {
      const message = `hide: ${overlay.name} has the bytes of ${secret.name} too, by REDEFINES, so hide it as well`;
      throw new GatewayError('bad-input', message);
    }
  }
}

function isInArea(field: Field): boolean {
  const { parent, redefines } = field;
  if (redefines || parent?.children.some((other) => other.redefines === field)) return true;
  return parent !== undefined && lineage(parent).some((group) => group.name === undefined && isInArea(group));
}
