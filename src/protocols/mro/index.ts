export { DiallingLink } from './dialling.js';
export type { MroOptions } from './link.js';
export { ListeningLink, MroPort } from './listening.js';
export { LocalLink } from './local.js';
