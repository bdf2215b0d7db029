// The BIND that we send as an independent LU.
import {
  buildClassOfService,
  buildProcedureId,
  buildRouteVector,
  VECTOR,
  type ProcedureId,
} from '../../../codecs/hpr/index.js';
import { buildUserData, withVectors, type Bind, type BindSide } from '../../../codecs/sna/index.js';
import type { Route } from '../hpr/types.js';
import { PROFILES } from '../session/index.js';
import { pacedAdaptively } from '../session/negotiation.js';
import type { EeLinkOptions, SessionPlan } from './options.js';

const RU_SIZE = 4096;
/** The format byte of a session instance id that is taken from the procedure id. */
const INSTANCE_FORMAT = '01';

interface Ends {
  /** Our NETID.NAME. */
  plu: string;
  route: Route;
  procedureId: ProcedureId;
}

export function extendedBind(options: EeLinkOptions, plan: SessionPlan, ends: Ends): Bind {
  const { protocol, synclevel = 1, sendsize = RU_SIZE, pacing, routeInBind = true } = options;
  const { plu, route, procedureId } = ends;
  const { bind: template, resynchronises } = PROFILES[protocol];
  const { qualifiers, mode = '', winner = true } = plan;
  const sessionInstance = Buffer.from(INSTANCE_FORMAT + procedureId.pcid.slice(2), 'hex');
  const own = resynchronises
    ? { userData: buildUserData({ qualifiers }) }
    : {
        userData: buildUserData({ mode, sessionInstance, pluName: plu }),
        primaryWins: winner,
        syncLevel: synclevel,
        acceptsSecurity: true,
        parallelSessions: true,
        cnos: true,
      };
  const windows = { sendWindow: pacing ?? 0, receiveWindow: pacing ?? 0 };
  const side = (base: BindSide, maxRu: number): BindSide => ({ ...base, ...windows, maxRu });
  const sides = { primary: side(template.primary, sendsize), secondary: side(template.secondary, RU_SIZE) };
  const bind = withVectors({ ...template, ...own, ...sides, plu, slu: route.lu }, [
    { key: VECTOR.procedureId, value: buildProcedureId(procedureId) },
    { key: VECTOR.classOfService, value: buildClassOfService(route.cos) },
    ...(routeInBind
      ? [{ key: VECTOR.route, value: buildRouteVector({ ...route.vector, currentHop: 1 }) }]
      : []),
  ]);
  return pacing === undefined ? pacedAdaptively(bind) : bind;
}
