// bull-board's answers for a viewer. Producers and workers can put message data in nearly any member of a job, so
// what is shown is listed, and not what is hidden.
import { forbidden } from '../security/scopes.js';

type Members = Record<string, unknown>;

const WITHHELD = 'Only an operator sees this';

function jobWithoutData({
  id,
  timestamp,
  processedOn,
  finishedOn,
  attempts,
  delay,
  isFailed,
}: Members): Members {
  const hidden = { name: '', data: WITHHELD, opts: {}, progress: 0, returnValue: null, stacktrace: [] };
  const failedReason = isFailed ? WITHHELD : undefined;
  return { id, timestamp, processedOn, finishedOn, attempts, delay, isFailed, failedReason, ...hidden };
}

const OF_NO_JOB =
  /^\/api\/(redis\/stats|queues\/:queueName\/(metrics|default-job-options|workers|rate-limit|job-data-schema))$/;

const ANSWERS: Readonly<Record<string, (body: Members) => unknown>> = {
  '/api/queues': ({ queues }) => ({
    queues: (queues as { jobs: Members[] }[]).map((queue) => ({
      ...queue,
      jobs: queue.jobs.map(jobWithoutData),
    })),
  }),
  '/api/queues/:queueName/:jobId': ({ job, status }) => ({ job: jobWithoutData(job as Members), status }),
  '/api/queues/:queueName/:jobId/logs': () => [],
  '/api/queues/:queueName/:jobId/flow': ({ nodeId }) => ({ nodeId, isFlowNode: false, flowRoot: null }),
  '/api/job-schedulers': ({ schedulers }) => ({
    schedulers: (schedulers as Members[]).map((each) => ({ ...each, name: '', template: undefined })),
  }),
};

export function boardAnswerWithoutData(path: string, body: unknown): unknown {
  if (OF_NO_JOB.test(path)) return body;
  const withoutData = ANSWERS[path];
  if (!withoutData) throw forbidden('this part of the queue board needs the scope operator');
  return withoutData(body as Members);
}
