import type { Argument, Command, Option } from 'commander';
import { buildProgram } from '../../src/cli/program.js';
import { code, sentence } from './markdown.js';

/** The options that say how to reach a running gateway, which the page explains once. */
const isConnection = ({ envVar = '' }: Option): boolean => /^LU61_(URL|CERT|KEY|CA)$/.test(envVar);
const isRemote = ({ options, commands }: Command): boolean =>
  options.some(isConnection) || commands.some(isRemote);

function placeholder(argument: Argument): string {
  const name = argument.name().toUpperCase() + (argument.variadic ? '...' : '');
  return argument.required ? name : `[${name}]`;
}

/** A command with subcommands has the options that all of them take. */
function optionsOf({ options, commands }: Command): string[] {
  if (commands.length > 0)
    return commands.map(optionsOf).reduce((shared, own) => shared.filter((flag) => own.includes(flag)));
  return options
    .filter((each) => !each.hidden && !isConnection(each))
    .map(({ long, flags }) => long ?? flags);
}

function linesOf(command: Command, indent = '', shared: string[] = []): string[] {
  const usage = [command.name(), ...command.registeredArguments.map(placeholder)].join(' ');
  const options = optionsOf(command).filter((flag) => !shared.includes(flag));
  const takes = options.length > 0 ? ` (${options.map(code).join(', ')})` : '';
  return [
    `${indent}- ${code(usage)}: ${sentence(command.description() + takes)}`,
    ...command.commands.flatMap((each) => linesOf(each, `${indent}  `, options)),
  ];
}

export async function commandReference(): Promise<string> {
  const { commands } = await buildProgram();
  const list = (remote: boolean): string[] =>
    commands.filter((command) => isRemote(command) === remote).flatMap((command) => linesOf(command));
  return ['## Local commands', ...list(false), '## Commands for a running gateway', ...list(true)].join('\n');
}
