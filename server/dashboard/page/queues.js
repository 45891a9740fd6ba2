// The tree of queues: what each may have, what it has, and what waits.

import {queueLink} from './address.js';
import {answer, byId, element, show} from './dom.js';
import {counted, exact, namedAmount, namedAmounts} from './format.js';
import {gauge, NO_VALUE, showPager} from './table.js';

const depthOf = (path) => (path ? path.split('/').length : 0);

const amountOf = (amounts, resource) => amounts.find(({name}) => name === resource)?.amount ?? 0;

// The default goes without saying.
const PREEMPT_WITHIN = {
  PREEMPT_WITHIN_PRIORITY: ['within: priority', 'Its own jobs evict each other only by priority'],
  PREEMPT_WITHIN_NONE: ['within: none', 'Its own jobs never evict each other'],
};

function preemptionOf(queue) {
  const [text, title] = PREEMPT_WITHIN[queue.preempt_within] ?? [];
  return [
    queue.priority !== 0 &&
        element(
            'span.muted', {title: 'Among its siblings, the greater goes first'},
            `priority ${queue.priority}`),
    text !== undefined && element('span.muted', {title}, text)
  ];
}

function nameOf(queue, {is_tree: isTree, within}) {
  const levels = isTree ? depthOf(queue.name) - Math.max(1, depthOf(within)) : 0;
  return element(
      'div.branch', {style: `padding-left: ${levels}em`},
      queueLink(queue.name, isTree ? queue.name.split('/').at(-1) : queue.name),
      queue.queues_below > 0 &&
          element(
              'span.muted', {title: `${counted(queue.queues_below, 'queue')} below it`},
              `+${exact(queue.queues_below)}`),
      queue.fifo && element('span.muted', {title: 'First in, first out'}, 'fifo'),
      preemptionOf(queue),
      queue.selector !== '' &&
          element('span.muted.clip', {title: `Only on ${queue.selector}`}, `on ${queue.selector}`),
      queue.guarantee_unmet &&
          element(
              'strong.warning', {title: 'Work waits that its guarantee has room for'}, 'unmet'));
}

function limitsOf(queue, resources) {
  const limits = [
    namedAmounts(resources, queue.limit),
    queue.max_tasks !== null && counted(queue.max_tasks, 'task'),
    queue.max_jobs !== null && counted(queue.max_jobs, 'job')
  ];
  return limits.filter(Boolean).join(', ') || NO_VALUE;
}

function row(queue, {queues, totals: {resources}}) {
  const resource = byId('queue-resource').value || queue.resource;
  const amountIn = (amounts) => amountOf(amounts, resource);
  const all = (amounts) => namedAmounts(resources, amounts) || NO_VALUE;
  const one = (amounts) =>
      (amountIn(amounts) > 0 ? namedAmount(resources, resource, amountIn(amounts)) : NO_VALUE);
  const cell = (look, amounts, text) => element(`td.number${look}`, {title: all(amounts)}, text);
  const fairShare = amountIn(queue.fair_share);
  return element(
      'tr', element('td', nameOf(queue, queues)),
      element('td.number.optional', exact(queue.weight)),
      cell('.optional', queue.guarantee, all(queue.guarantee)),
      cell('.optional', queue.limit, limitsOf(queue, resources)),
      cell('', queue.used, one(queue.used)), cell('', queue.fair_share, one(queue.fair_share)),
      element('td.ratio.optional', gauge({
                ratio: fairShare > 0 ? amountIn(queue.used) / fairShare : null,
                short: queue.short && resource === queue.resource
              })),
      cell(
          '', queue.waiting,
          queue.waiting_tasks > 0 ? counted(queue.waiting_tasks, 'task') : NO_VALUE));
}

// What the chosen queue has of the resource that matters most to it.
function shareOf({queues: {within, rows}, totals: {resources}}) {
  if (!within) return element('p.muted', 'Choose a queue to see its share and only its jobs.');
  const queue = rows.find(({name}) => name === within);
  if (!queue) return false;
  if (!queue.resource) return answer('Idle', false, 'It runs nothing, and nothing waits in it.');
  const [used, fair] = [queue.used, queue.fair_share].map(
      (amounts) => namedAmount(resources, queue.resource, amountOf(amounts, queue.resource)));
  return answer(
      `${used}, of a fair share of ${fair}`, queue.short || queue.guarantee_unmet,
      queue.waiting_tasks > 0 ? `It wants ${counted(queue.waiting_tasks, 'more task')}.` :
                                'It has all that it wants.',
      queue.guarantee_unmet && ' Its guarantee is unmet, which a reallocation can mend.');
}

// Links from the root down to the chosen queue.
function trail(path) {
  if (!path) return [];
  const parts = path.split('/');
  return [
    queueLink('', 'All queues'),
    parts.map((part, i) => [' / ', queueLink(parts.slice(0, i + 1).join('/'), part)])
  ];
}

function warnings({unmet_guarantees: unmet, overcommitted}) {
  return [
    unmet > 0 && `${counted(unmet, 'guarantee')} ${unmet === 1 ? 'is' : 'are'} unmet.`,
    overcommitted && 'The guarantees come to more than the cluster has.'
  ].filter(Boolean)
      .join(' ');
}

export function showQueues(overview) {
  const {queues, totals} = overview;
  byId('cluster').classList.toggle('without-queues', totals.queues === 0 && !queues.within);
  const chosen = byId('queue-resource').value;
  show(
      'queue-resource', element('option', {value: ''}, 'Main resource'),
      totals.resources.map(({name}) => element('option', {value: name}, name)));
  byId('queue-resource').value = totals.resources.some(({name}) => name === chosen) ? chosen : '';
  show('queue-trail', trail(queues.within));
  show('share', shareOf(overview));
  show('queue-warnings', warnings(queues));
  show('queues', queues.rows.map((queue) => row(queue, overview)));
  showPager('queues', queues, queues.is_tree ? 'There is no such queue.' : 'No queue matches.');
}
