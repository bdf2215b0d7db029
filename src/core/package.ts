import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

// Built code lies one folder deeper than its source.
const fromSource = new URL('../../', import.meta.url);
const root = existsSync(new URL('package.json', fromSource)) ? fromSource : new URL('../', fromSource);

/** The path of a file that ships with the package, such as `assets/samples`. */
export function packageFile(relative: string): string {
  return fileURLToPath(new URL(relative, root));
}

export const { version, description } = JSON.parse(readFileSync(packageFile('package.json'), 'utf8')) as {
  version: string;
  description: string;
};
