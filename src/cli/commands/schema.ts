import type { Command } from 'commander';
import { editorSchema } from '../../gateway/config/json-schema.js';

export function define(command: Command): void {
  command
    .description("print the configuration's JSON Schema, for editors")
    .action(() => console.log(JSON.stringify(editorSchema(), null, 2)));
}
