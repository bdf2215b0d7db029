import { fieldsNamed, lineage, type Field } from '../../../codecs/copybook/layout/field.js';
import { GatewayError } from '../../core/errors.js';
import type { Message } from './message.js';
import type { ShapeSettings } from './settings.js';

/** A misspelt `hide` or `fix` would expose the very field that it was meant to guard. */
export function checkNames(settings: ShapeSettings, request: Message | undefined, replies: Message[]): void {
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
  check('fix', Object.keys(fix), requests, 'the request');
  check(
    'views',
    views.flatMap(({ when }) => Object.values(when)),
    all,
    either,
    true,
  );
}

function isInArea(field: Field): boolean {
  const { parent, redefines } = field;
  if (redefines || parent?.children.some((other) => other.redefines === field)) return true;
  return parent !== undefined && lineage(parent).some((group) => group.name === undefined && isInArea(group));
}
