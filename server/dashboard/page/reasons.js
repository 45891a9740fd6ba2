// Explain's answer in words, the main cause first.

import {counted, duration, exact, moment} from './format.js';

export const OBSTACLES = {
  OBSTACLE_NONE: 'Has room',
  OBSTACLE_NOT_LISTED: 'Not in its list of servers',
  OBSTACLE_SELECTOR: 'Does not match its selector',
  OBSTACLE_TAINT: 'Has a taint that it does not tolerate',
  OBSTACLE_TOO_SMALL: 'Too small for one task',
  OBSTACLE_INACTIVE: 'Cordoned or draining',
  OBSTACLE_MAX_PER_SERVER: 'At its max_per_server',
  OBSTACLE_TOPOLOGY: 'Closed by a topology rule',
  OBSTACLE_WINDOW: 'Closed by a window',
  OBSTACLE_FULL: 'Full',
  OBSTACLE_RESERVED: 'Reserved for another framework',
};

function notEnough(servers, {shortages}) {
  const worst =
      shortages.reduce((a, b) => (b.full_servers > a.full_servers ? b : a), {full_servers: 0});
  return worst.resource ?
      `Not enough free ${worst.resource} on ${counted(worst.full_servers, 'server')}.` :
      `No room on ${counted(servers, 'server')}.`;
}

const are = (state) => (servers) =>
    `${counted(servers, 'server')} ${servers === 1 ? 'is' : 'are'} ${state}.`;

// What can keep a framework from a server that suits it. Of equally common ones, the earlier is
// the main cause.
const PASSING_OBSTACLES = {
  OBSTACLE_FULL: notEnough,
  OBSTACLE_RESERVED: are('reserved for other work'),
  OBSTACLE_MAX_PER_SERVER: (servers) => `At its max_per_server on ${counted(servers, 'server')}.`,
  OBSTACLE_TOPOLOGY: are('closed to it by a topology rule'),
  OBSTACLE_WINDOW: are('closed to it by a window'),
  OBSTACLE_INACTIVE: are('cordoned or draining'),
};

function commonestObstacle(explanation) {
  const serversWith = (kind) =>
      explanation.obstacles.find(({obstacle}) => obstacle === kind)?.servers ?? 0;
  const kind =
      Object.keys(PASSING_OBSTACLES).reduce((a, b) => (serversWith(b) > serversWith(a) ? b : a));
  return serversWith(kind) > 0 && PASSING_OBSTACLES[kind](serversWith(kind), explanation);
}

// What a framework that could run lacks, were it its turn.
function lackOfRoom(framework) {
  const {explanation, tasks, min_tasks: least} = framework;
  const fit = explanation.tasks_that_fit;
  if (explanation.verdict === 'VERDICT_FITS_NOW') return 'Fits now, and awaits an allocation.';
  if (framework.promised_tasks > 0) return 'Waits for evicted tasks to leave.';
  if (fit > 0 && fit < least - tasks)
    return `Needs ${counted(least - tasks, 'task')} together, and there is room for ${exact(fit)}.`;
  if (fit > 0 && framework.gang) return `Waits for the rest of the gang ${framework.gang}.`;
  return commonestObstacle(explanation) || (explanation.advice[0] ?? 'Held by a rule.');
}

export function reasonOf(framework) {
  const {explanation} = framework;
  if (framework.lease_expired) return 'Its lease has expired.';
  if (!framework.waits || explanation?.verdict === 'VERDICT_SATISFIED') return 'Has all it wants.';
  if (!explanation) return 'Waits. The cause is being worked out.';
  if (explanation.verdict === 'VERDICT_CAN_NEVER_FIT')
    return `Can never fit. ${explanation.advice[0] ?? ''}`;
  if (explanation.limiting_queue) return `Held by the limit of ${explanation.limiting_queue}.`;
  return lackOfRoom(framework);
}

// Null if it is in no line.
export const placeInLine = ({explanation}) =>
    (explanation?.place_in_line > 0 ? exact(explanation.place_in_line) : null);

// Null if no other queue goes first.
export const queueAhead = ({explanation}) => explanation?.queue_ahead || null;

export const reservedTasks = (framework) => framework.held_back_tasks + framework.promised_tasks;

// Null if it cannot be estimated. Without a reservation others may go first.
export function expectedStart(framework, now) {
  const time = framework.expected_start_time ?? framework.explanation?.expected_start_time ?? null;
  if (time === null) return null;
  const isReserved = reservedTasks(framework) > 0;
  const soon = isReserved ? 'any moment' : 'possibly soon';
  const later = `in ${duration(time - now)}${isReserved ? '' : ' or later'}`;
  return {
    wait: time - now < 1000 ? soon : later,
    time: `${moment(time, now)}${isReserved ? ', in reserved room' : ' at the earliest'}`
  };
}
