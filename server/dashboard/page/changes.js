// The latest writes, a sentence each.

import {frameworkLink, queueLink} from './address.js';
import {element, show} from './dom.js';
import {counted, moment} from './format.js';

const owner = (name) => (name === null ? 'several frameworks' : frameworkLink(name));

// Each gives the parts of a phrase. A change has no name if it concerns several.
const tasks = (verb, link, end = '') =>
    ({name, count}) => [`${verb} ${counted(count, 'task')} ${link} `, owner(name), end];
const named = (verb, noun) => ({
  name,
  count
}) => [`${verb} `, name === null ? counted(count, noun) : [`${noun} `, element('bdi', name)]];
const servers = (verb) => named(verb, 'server');
const frameworks = (verb) =>
    ({name,
      count}) => [`${verb} `, name === null ? counted(count, 'framework') : frameworkLink(name)];
const queues = (verb) => (
    {name,
     count}) => [`${verb} `, name === null ? counted(count, 'queue') : ['queue ', queueLink(name)]];
const about = (words) => ({name}) => [`${words} `, owner(name)];

const PHRASES = {
  granted: tasks('granted', 'to'),
  released: tasks('released', 'of'),
  expired: tasks('ended', 'of', ' with the lease'),
  evicted_for_fairness: tasks('evicted', 'of', ' for fairness'),
  evicted_for_guarantee: tasks('evicted', 'of', ' for a guarantee'),
  evicted_for_share: tasks('evicted', 'of', ' for a share'),
  evicted_for_queue_priority: tasks('evicted', 'of', ' for queue priority'),
  evicted_for_job_priority: tasks('evicted', 'of', ' for job priority'),
  evicted_for_drain: tasks('evicted', 'of', ' for a drain'),
  evicted_at_time_limit: tasks('evicted', 'of', ' at the time limit'),
  evicted_for_window: tasks('evicted', 'of', ' for a window'),
  evicted_as_misplaced: tasks('evicted', 'of', ' that no longer fit'),
  evicted_to_consolidate: tasks('evicted', 'of', ' to consolidate free room'),
  task_updated: tasks('assigned devices to', 'of'),
  marked: tasks('gave notice to', 'of'),
  stopping: tasks('began to stop', 'of'),
  spared: tasks('spared', 'of'),
  server_put: servers('applied'),
  server_cordoned: servers('cordoned'),
  server_draining: servers('began to drain'),
  server_removed: servers('removed'),
  framework_put: frameworks('applied'),
  framework_removed: frameworks('removed'),
  queue_put: queues('applied'),
  queue_removed: queues('removed'),
  window_put: named('applied', 'window'),
  window_removed: named('removed', 'window'),
  half_life_set: () => ['set the half-life of past use'],
  reserved: about('reserved room for'),
  unreserved: about('ended a reservation of'),
  lease_expired: about('ended the lease of'),
  lease_renewed: about('renewed the lease of'),
};

function sentence(changes) {
  const [first, ...rest] =
      changes.flatMap((change) => ['; ', ...PHRASES[change.kind](change)]).slice(1);
  return [first[0].toUpperCase() + first.slice(1), rest];
}

export function showChanges({writes, time}) {
  show(
      'changes', writes.length === 0 && element('li.muted', 'None are kept from before now.'),
      writes.map(
          (write) => element(
              'li',
              element('time', {title: `Revision ${write.revision}`}, moment(write.time, time)),
              element('span', sentence(write.changes)))));
}
