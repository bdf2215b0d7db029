import { Option, type Command } from 'commander';
import { formatAddress } from '../../core/address.js';
import { MODE_NAMES } from '../../services/modes.js';
import { addCaller, addService, type NewService } from '../../tools/setup/add.js';
import { configOption, type ConfigFiles } from '../config-option.js';
import { withSourceOptions } from '../copybook/source-options.js';
import { printInferred } from '../inferences.js';
import { curlCommand, trialCommand } from '../suggested-commands.js';

async function service(
  name: string,
  { config, ...given }: NewService & { config: ConfigFiles },
): Promise<void> {
  const { settings, request, canned, inferred, found, warnings } = await addService(config, name, given);
  const { http, security } = settings;
  const origin = `${http.tls ? 'https' : 'http'}://${formatAddress({ host: '127.0.0.1', port: http.port })}`;
  const needsKey = Object.keys(security.callers).length > 0 || security.jwt;
  console.log(`Added the service ${name} to ${config[0]}.`);
  if (found) console.log(found);
  for (const warning of warnings) console.error(`Warning: ${warning}`);
  printInferred(inferred);
  if (canned) console.log(`Added a blank reply to ${canned}: put in what you want the simulator to answer.`);
  console.log(`
Try it against the simulator:

  ${trialCommand(...config)}
  ${curlCommand(origin, name, request)}${needsKey ? ' -H "Authorization: Bearer $KEY"' : ''}`);
}

async function caller(
  name: string,
  { config, scope }: { config: ConfigFiles; scope: string[] },
): Promise<void> {
  const { key, warnings } = await addCaller(config, name, scope);
  console.log(key);
  for (const warning of warnings) console.error(`Warning: ${warning}`);
  console.error(`Added the caller ${name} to ${config[0]}. Keep its key: the file has only a hash of it.
Send it as "Authorization: Bearer KEY". It works from the next start or \`lu61 reload\`, and then every caller needs a credential.`);
}

const commareaOption = (flags: string, description: string): Option =>
  new Option(flags, description).conflicts(['transaction', 'request', 'reply']);

export function define(command: Command): void {
  command.description('add a service or a caller to a configuration, keeping its comments');
  withSourceOptions(command.command('service'))
    .description('add a service from copybooks, with a canned reply for the simulator')
    .argument('<name>', 'as in /v1/services/NAME')
    .option('--transaction <code>', 'the IMS or CICS transaction')
    .addOption(
      new Option(
        '--program <source>',
        'in its place, a CICS program: its COBOL or PL/I source, or its name',
      ).conflicts('transaction'),
    )
    .addOption(commareaOption('--commarea <copybook>', "the layout of the program's COMMAREA, both ways"))
    .addOption(commareaOption('--commarea-record <name>', 'the level 01 that is the COMMAREA'))
    .option('--request <copybook>', 'the layout of its input')
    .option('--reply <copybook>', 'the layout of its output')
    .option('--request-record <name>', 'the level 01 to use, if there are several')
    .option('--reply-record <name>', 'the level 01 to use, if there are several')
    .option('--system <sysid>', 'where it runs, if the configuration has several systems')
    .addOption(new Option('--mode <mode>', 'converse, the default, waits for the reply').choices(MODE_NAMES))
    .option('--rtransid <name>', 'with start or send-last: the name of the reply queue')
    .option('--camel-case', 'keys such as lastName in place of LAST-NAME')
    .addOption(configOption())
    .action(service);
  command
    .command('caller')
    .description('add a caller with a new API key, and print the key')
    .argument('<name>', 'as it will appear in logs')
    .requiredOption('--scope <scopes...>', 'what it may do, such as service:balance')
    .addOption(configOption())
    .action(caller);
}
