import { readFileSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import {
  buildBind,
  buildFid5,
  buildPacingMessage,
  parseBind,
  parseFid5,
  parsePacingMessage,
  parseUnbind,
  parseUserData,
} from '../../../codecs/sna/index.js';
import { bytes, scriptedConnection } from '../../support/fid5.js';
import { SHARED } from '../../support/files.js';

const file = JSON.parse(readFileSync(path.join(SHARED, 'wire/ee-vectors.json'), 'utf8'));
const vectors: any[] = (file.vectors ?? file).filter(({ layer }) => layer === 'fid5');
const hexOf = (value: number | bigint, digits: number) =>
  value.toString(16).toUpperCase().padStart(digits, '0');

test.each(vectors)('$id parses to its fields, and builds back', ({ hex, fields }) => {
  const { address, piu } = parseFid5(bytes(hex));
  expect(fields).toMatchObject({
    expedited: piu.expedited,
    snf: piu.snf,
    sessionAddress: hexOf(address, 16),
    rh: hexOf(piu.rh, 6),
  });
  let { ru } = piu;
  if (fields.plu) {
    const bind = parseBind(ru);
    const { plu, slu, adaptivePacing } = bind;
    const { mode } = parseUserData(bind.userData);
    expect(fields).toMatchObject({
      plu,
      slu,
      adaptivePacing,
      mode,
      vectors: bind.vectors.map(({ key }) => hexOf(key, 2)),
    });
    ru = buildBind(bind);
  } else if (fields.unbindType) {
    expect(parseUnbind(ru)).toEqual({ type: fields.unbindType, sense: fields.sense });
  } else {
    expect(parsePacingMessage(ru)).toEqual({
      type: 'solicited',
      reset: false,
      nextWindow: fields.nextWindow,
    });
    ru = buildPacingMessage(parsePacingMessage(ru));
  }
  expect(buildFid5(address, { ...piu, ru })).toEqual(bytes(hex));
});

test.each(['bind-snasvcmg', 'bind-second-on-connection'])(
  "OS/400's %s is accepted in the long form",
  (id) => {
    const { hex, fields } = vectors.find((vector) => vector.id === id);
    const wire = scriptedConnection({ synclevel: 2 });
    wire.feed(hex);
    const [response = '', ...more] = wire.take();
    expect(more).toEqual([]);
    const fixed = `31001307B0B051B3 0080 ${fields.ruSizes} 8000 0602 00000000000000 90 43 40 00`;
    const head = `5D000000 0${fields.sessionAddress.slice(1)} EB8000 ${fixed} 00 ..00 ..02`;
    const name = '0C05 E2D6D3D5C5E34BE2D5C1C1';
    const tail = `${name} 0000 6014 ${fields.pcid} 0B E2D6D3D5C5E34BE2D5C1C2 6208 8000000100000001`;
    expect(response).toMatch(new RegExp(`^${head}.*0903.{16}${tail}$`.replaceAll(' ', '')));
  },
);

test("OS/400's BIS is answered with the BIS that it captured", () => {
  const all: any[] = file.vectors ?? file;
  const [bind, request, reply] = ['bind-snasvcmg', 'bis-request', 'bis-reply'].map(
    (id) => all.find((vector) => vector.id === id).hex,
  );
  const wire = scriptedConnection();
  wire.feed(bind);
  wire.feed('5C000001 0000000100000001 4B9101 0400060000');
  wire.take();
  wire.feed(`5C000002 0000000100000001 ${request.slice(12)}`);
  expect(wire.take().at(-1)?.slice(24)).toBe(reply.slice(12));
});
