// What we need of a BIND or of its response, and how the secondary answers one.
import { bindRefusal, LU62_BIND, type Bind } from '../../../codecs/sna/index.js';
import { Violation } from './errors.js';
import type { SessionProfile, Wishes } from './profiles.js';

const LU_TYPE = 6;

/** Throws for what we cannot work with, naming the byte. All else is obeyed. */
export function checkBind(bind: Bind, profile: SessionProfile, primary: boolean): void {
  const { title: name } = profile;
  const { fmProfile: fm, tsProfile: ts, luLevel: level } = profile.bind;
  const { responses } = primary ? bind.primary : bind.secondary;
  const faults: [faulty: boolean, offset: number, why: string][] = [
    [bind.fmProfile !== fm, 2, `has FM profile ${bind.fmProfile}, and ${name} has ${fm}`],
    [bind.tsProfile !== ts, 3, `has TS profile ${bind.tsProfile}, and ${name} has ${ts}`],
    [responses === 'none' || responses === 'exception', primary ? 4 : 5, 'forbids definite responses'],
    [!bind.headers, 6, 'forbids FM headers'],
    [bind.alternateCode, 6, 'asks for a code other than EBCDIC'],
    [!bind.flipFlop, 7, 'is not for half-duplex flip-flop'],
    [bind.luType !== LU_TYPE, 14, `is for LU type ${bind.luType}`],
    [(bind.luLevel === LU62_BIND.luLevel) !== (level === LU62_BIND.luLevel), 15, `is not for ${name}`],
    [bind.cryptography.length > 0, 26, 'asks for session cryptography'],
  ];
  const fault = faults.find(([faulty]) => faulty);
  if (fault) throw new Violation(`the BIND ${fault[2]}`, bindRefusal(fault[1]));
}

/** The image that answers a negotiable BIND, apart from the restart flags. */
export function counterOffer(offered: Bind, profile: SessionProfile, wishes: Wishes): Bind {
  const bind = wishes.restrict?.(offered) ?? offered;
  const { sendsize } = wishes;
  const maxRu = sendsize ? Math.min(sendsize, bind.secondary.maxRu || sendsize) : bind.secondary.maxRu;
  const answer = profile.answer({ ...bind, secondary: { ...bind.secondary, maxRu } }, wishes);
  return wishes.independent && answer.adaptivePacing ? pacedAdaptively(answer) : answer;
}

/** Bytes 8, 9, 12 and 13 become 00 80 80 00: one stage each way, and no fixed windows. */
export function pacedAdaptively(bind: Bind): Bind {
  const image = Buffer.from(bind.image);
  image[8] = 0x00;
  image[12] = 0x80;
  image[13] = 0x00;
  const noWindows = { sendWindow: 0, receiveWindow: 0 };
  const sides = {
    primary: { ...bind.primary, ...noWindows },
    secondary: { ...bind.secondary, ...noWindows },
  };
  return { ...bind, ...sides, image, adaptivePacing: true };
}
