import { readFile } from 'node:fs/promises';
import type { Command } from 'commander';
import { parseYaml } from '../../config/yaml-file.js';
import { messageOf } from '../../core/errors.js';
import { fileError } from '../../core/file-error.js';
import { loadConfig } from '../../gateway/config/load.js';
import { openApiDocument } from '../../http/openapi/document.js';
import { apiChanges, type Finding } from '../../tools/api/changes.js';
import { describedServices } from '../../tools/api/services.js';
import { configOption, type ConfigFiles } from '../config-option.js';

async function compare(file: string, document: object): Promise<void> {
  const bytes = await readFile(file).catch((cause) => Promise.reject(fileError(file, cause)));
  const { value } = parseYaml(bytes, file);
  let findings: Finding[];
  try {
    findings = apiChanges(value, document);
  } catch (cause) {
    throw new Error(`${file}: ${messageOf(cause)}`, { cause });
  }
  for (const { text, breaks } of findings) console.log(`${breaks ? 'Breaks' : 'Warning'}: ${text}`);
  const [first, ...more] = findings.filter(({ breaks }) => breaks);
  if (!first) return console.log(`Nothing would break callers of ${file}`);
  throw new Error(
    `callers of ${file} would break: ${first.text}${more.length > 0 ? `, and ${more.length} more` : ''}`,
  );
}

export function define(command: Command): void {
  command
    .description("print the OpenAPI document of a configuration's services")
    .addOption(configOption())
    .option(
      '--against <file>',
      'print what would break callers of this earlier document, and exit 1 if anything would',
    )
    .action(async (flags: { config: ConfigFiles; against?: string }) => {
      const config = await loadConfig(flags.config, { withoutSecrets: true, needs: ['services', 'api'] });
      const contents = { settings: config.settings, services: describedServices(config) };
      if (flags.against === undefined) console.log(JSON.stringify(openApiDocument(contents), null, 2));
      else await compare(flags.against, openApiDocument({ ...contents, bothPaths: true }));
    });
}
