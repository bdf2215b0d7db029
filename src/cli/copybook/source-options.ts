import { Option, type Command } from 'commander';

/** The options that stand for `sourceSettings`. */
export function withSourceOptions(command: Command): Command {
  const choice = (flags: string, description: string, words: string[]): Option =>
    new Option(flags, description).choices(words);
  return command
    .option(
      '--copy-path <directory>',
      'where COPY and %INCLUDE look too; may be repeated',
      (one, all: string[] = []) => [...all, one],
    )
    .option('--decimal-comma', 'DECIMAL-POINT IS COMMA')
    .option('--no-decimal-comma', 'the decimal point is a period, whatever the pictures suggest')
    .addOption(choice('--source-format <format>', 'whether code ends at column 72', ['fixed', 'free']))
    .option(
      '--source-encoding <name>',
      'of a source that is not Unicode, Latin-1 or EBCDIC, such as shift_jis',
    )
    .addOption(choice('--alignment <default>', "PL/I: the program's default", ['aligned', 'unaligned']))
    .addOption(
      choice('--compiler <kind>', 'PL/I: older gives FIXED BIN(7) two bytes', ['enterprise', 'older']),
    );
}

const SETTING =
  /\b(?:(decimalComma): (true|false)|(alignment|compiler|(?<=(?:[Ss]et|or) )record|leadingBlanks|nullValues|source[A-Z]\w+): |(source[A-Z]\w+))/g;

/** A message with the settings that it names spelt as options. */
export function withFlags(message: string): string {
  const flag = (key: string): string => key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
  return message.replace(SETTING, (_all, toggle?: string, isOn?: string, valued?: string, bare?: string) => {
    if (toggle) return `--${isOn === 'true' ? '' : 'no-'}${flag(toggle)}`;
    return valued ? `--${flag(valued)} ` : `--${flag(bare ?? '')}`;
  });
}
