// Where IMS says that a reply comes from, by which its layout can be chosen.
import { findHeader, type Header } from '../../../codecs/fmh/headers.js';
import { GatewayError } from '../../core/errors.js';
import type { Message } from './message.js';

/** The low four bits of DATASTR are the component, less one. */
const COMPONENT_BITS = 0x0f;

interface Origin {
  component: number;
  modname?: string;
}

function originOf(headers: readonly Header[]): Origin {
  return {
    component: ((findHeader(headers, 'attach')?.datastr ?? 0) & COMPONENT_BITS) + 1,
    modname: findHeader(headers, 'descriptor')?.name?.trimEnd(),
  };
}

export function namesOrigin({ segments }: Message): boolean {
  return segments.some(({ settings }) => settings.component ?? settings.modname);
}

export function fitsOrigin({ segments: [first] }: Message, headers: readonly Header[]): boolean {
  const { component: components, modname: modnames } = first?.settings ?? {};
  if (!components && !modnames) return true;
  const { component, modname = '' } = originOf(headers);
  return (components?.includes(component) ?? true) && (modnames?.includes(modname) ?? true);
}

export function describeOrigin(headers: readonly Header[]): string {
  const { component, modname } = originOf(headers);
  const mod = modname
    ? `the MOD name ${modname}`
    : 'no MOD name (that needs an MFS editor, or modNames on IMS Connect)';
  return `it is from component ${component}, and has ${mod}`;
}

/** An origin belongs to a whole reply. */
export function checkOrigins(request: Message | undefined, replies: readonly Message[]): void {
  const others = [...(request?.segments ?? []), ...replies.flatMap(({ segments }) => segments.slice(1))];
  if (others.some(({ settings }) => settings.component ?? settings.modname))
    throw new GatewayError(
      'bad-input',
      'in a layout, component and modname are only for a reply or its first segment',
    );
}
