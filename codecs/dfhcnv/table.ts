import type { Place } from './source-error.js';
import type { Storage } from './storage.js';

/** File, temporary storage queue, transient data queue, started transaction, linked program. */
export const RESOURCE_TYPES = ['FC', 'TS', 'TD', 'IC', 'PC'] as const;
export type ResourceType = (typeof RESOURCE_TYPES)[number];

export const NAME_LENGTHS: Readonly<Record<ResourceType, number>> = { FC: 8, TS: 8, TD: 4, IC: 4, PC: 8 };

export const DATA_TYPES = ['CHARACTER', 'PD', 'BINARY', 'USERDATA', 'GRAPHIC', 'NUMERIC'] as const;

export interface Field extends Place {
  offset: number;
  length: number;
  /** SOSI is CHARACTER with SOSI=YES. */
  type: (typeof DATA_TYPES)[number] | 'SOSI';
}

export interface Template extends Place {
  /** Text is compared in the server's code page, bytes as they come. Without a test, all records match. */
  test?: { offset: number; value: string | Buffer };
  fields: Field[];
}

export interface CodePages {
  /** A CCSID, a short name such as 8859-1, or SYSDEF. */
  client: string;
  /** A CCSID, SYSDEF, USR or USRD. */
  server: string;
}

export interface Entry extends Place, CodePages {
  type: ResourceType;
  /** With neither a name nor a prefix, the entry is the default for its type. */
  name?: string;
  prefix?: string;
  key?: Template;
  templates: Template[];
}

export interface DfhcnvTable {
  file: string;
  entries: Entry[];
  storage: Storage;
}

/** CICS's own defaults, which SYSDEF also stands for unless the region says otherwise. */
export const DEFAULT_PAGES: CodePages = { client: '437', server: '037' };
