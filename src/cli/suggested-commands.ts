// Commands that we print for the user to run next.
import { DEFAULT_CONFIG } from './config-option.js';

function shellWord(text: string): string {
  return /^[\w./:@-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** The command that runs a configuration against the simulator. */
export function trialCommand(...files: string[]): string {
  const named = files.join() === DEFAULT_CONFIG ? [] : files;
  return ['lu61 serve --simulate', ...named.map(shellWord)].join(' --config ');
}

export function curlCommand(origin: string, service: string, request: unknown): string {
  return `curl ${origin}/v1/services/${service} --json ${shellWord(JSON.stringify(request))}`;
}
