// Commands that we print for the user to run next.
import { DEFAULT_CONFIG } from './config-option.js';

function shellWord(text: string): string {
  return /^[\w./:@-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** The command that runs a configuration against the simulator. */
export function trialCommand(file: string): string {
  return `lu61 serve --simulate${file === DEFAULT_CONFIG ? '' : ` --config ${shellWord(file)}`}`;
}

export function curlCommand(origin: string, service: string, request: unknown): string {
  return `curl ${origin}/v1/services/${service} --json ${shellWord(JSON.stringify(request))}`;
}
