// The cards that sum up: who is waiting, is it fair, what is wasted, and what is reserved.

import {frameworkLink, queueLink} from './address.js';
import {answer, element, legendKey, show} from './dom.js';
import {amount, counted, duration, exact, percent} from './format.js';
import {expectedStart, placeInLine, queueAhead, reasonOf} from './reasons.js';

// Whom the service rates, and against what.
const QUEUES = {
  noun: 'queue',
  goal: 'fair share',
  link: queueLink
};
const FRAMEWORKS = {
  noun: 'framework',
  goal: 'optimum',
  link: frameworkLink
};

const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);

function histogram({served_bands: served, short_bands: short}, {noun, goal}) {
  const tallest = Math.max(...served.map((count, i) => count + short[i]));
  const height = (count) => (count > 0 ? `max(2px, ${(100 * count) / tallest}%)` : '0px');
  const bands = served.map((count, i) => {
    const all = count + short[i];
    const range = i + 1 < served.length ? `${20 * i}% to ${20 * i + 20}%` : `${20 * i}% or more`;
    return element(
        'div.band', {title: `${counted(all, noun)} at ${range}`},
        element('div.used', {style: `height: ${height(all)}`}),
        element('div.hatched', {style: `height: ${height(short[i])}`}),
        element('span', {style: `bottom: ${height(all)}`}, all > 0 && exact(all)));
  });
  return [
    element('div.bands', bands),
    element('div.axis', ['Nothing', `Their ${goal}`, 'Far more'].map((x) => element('span', x))),
    element(
        'div.legend', legendKey('hatched', `Short of their ${goal}`), legendKey('used', 'Served')),
  ];
}

function withoutRatings({totals, fairness}) {
  if (totals.frameworks === 0) return answer('No frameworks', false, 'Nobody shares the cluster.');
  if (fairness.optimum_is_current) {
    return answer('Nothing to share', false, 'No framework wants a task that could ever fit.');
  }
  const why = fairness.optimum_error ?
      `There is no optimum to compare with: ${fairness.optimum_error}.` :
      'The fair optimum, which frameworks are compared with, is being computed.';
  return answer('Not known', false, `${why} Jain's index is ${fairness.jain_index.toFixed(2)}.`);
}

function showFairness(overview) {
  const {fairness} = overview;
  const rated = fairness.rates_queues ? QUEUES : FRAMEWORKS;
  const {noun, goal, link} = rated;
  const short = sum(fairness.short_bands);
  const judged = short + sum(fairness.served_bands);
  if (judged === 0) return show('fairness', withoutRatings(overview));
  if (short === 0) {
    return show(
        'fairness', answer('Fair', false, `No ${noun} is short of its ${goal}.`),
        histogram(fairness, rated));
  }
  const uneven = short > judged / 10 || fairness.worst.ratio < 0.5;
  return show(
      'fairness',
      answer(
          uneven ? 'Uneven' : 'Mostly fair', uneven, `${exact(short)} of ${counted(judged, noun)} `,
          short === 1 ? `is short of its ${goal}: ` : `are short of their ${goal}. The worst, `,
          link(fairness.worst.name),
          `${short === 1 ? '' : ','} has ${percent(fairness.worst.ratio)}.`),
      histogram(fairness, rated));
}

function resourceRow(resource, isDevice) {
  const {name, capacity, used, unused, stranded, fragmented} = resource;
  const part = (look, word, value) => element(
      `div.${look}`,
      {style: `width: ${(100 * value) / capacity}%`, title: `${amount(resource, value)} ${word}`});
  return element(
      'div.resource',
      element(
          'div.pair', element('strong.clip', {title: name}, name),
          element('span.muted', `${percent(used / capacity)} of ${amount(resource, capacity)}`)),
      element(
          'div.stack', part('used', 'used', capacity - unused),
          part('hatched', 'stranded', stranded), part('free', 'usable', unused - stranded)),
      element(
          'p.muted', `${amount(resource, unused)} unused`,
          stranded > 0 &&
              `, ${stranded === unused ? 'all' : amount(resource, stranded)} of it stranded`,
          isDevice && fragmented > 0 &&
              `, ${fragmented === unused ? 'all' : amount(resource, fragmented)} fragmented`));
}

function whyNothingIsStranded({resources, waiting_frameworks: waiting}) {
  if (resources.every(({unused}) => unused === 0)) return 'The cluster is full.';
  return waiting > 0 ? 'All free room is on servers that a task fits.' :
                       'No task waits for the room that is free.';
}

function showWaste({totals, devices}) {
  const fraction = (resource) => resource.stranded / resource.capacity;
  const resources = totals.resources.filter((resource) => resource.capacity > 0);
  if (resources.length === 0) {
    return show('waste', answer('No capacity', false, 'The cluster has no active server.'));
  }
  const worst = resources.reduce((a, b) => (fraction(b) > fraction(a) ? b : a));
  const headline = worst.stranded > 0 ?
      answer(
          `${percent(fraction(worst))} of ${worst.name}`, fraction(worst) > 0.2,
          'is stranded: free, but of no use to any waiting task.') :
      answer('Nothing stranded', false, whyNothingIsStranded(totals));
  return show(
      'waste', headline,
      element(
          'div.resources',
          resources.map((each) => resourceRow(each, devices.resources.includes(each.name)))),
      element(
          'div.legend', legendKey('used', 'Used'), legendKey('hatched', 'Stranded'),
          legendKey('free', 'Free')));
}

const frameworkEntry = ({name, queue}, ...lines) => element(
    'div.waiter',
    element('div.pair', frameworkLink(name), element('span.muted.clip', queue && queueLink(queue))),
    lines);

function waiterRow(framework, now) {
  const more = framework.max_tasks === null ?
      'all it can get' :
      `${exact(framework.max_tasks - framework.tasks)} more`;
  const [place, start] = [placeInLine(framework), expectedStart(framework, now)];
  const ahead = queueAhead(framework) ? `, behind ${queueAhead(framework)}` : '';
  const turn = [
    `Wants ${more}`, `waited ${duration(now - framework.wait_start_time)}`,
    place && `no. ${place} in line${ahead}`
  ];
  return frameworkEntry(
      framework, element('p', reasonOf(framework)),
      start && element('p', `Expected start: ${start.wait}.`),
      element('p.muted', turn.filter(Boolean).join(' · ')));
}

function showWaiting({waiting: {frameworks, waiting, rows}, queues: {within}, time}) {
  const where = within && `in ${within} `;
  if (waiting === 0)
    return show('waiting', answer('Nobody', false, `No framework ${where}wants a task.`));
  return show(
      'waiting',
      answer(
          `${exact(waiting)} of ${counted(frameworks, 'framework')}`, false, where,
          waiting === 1 ? 'wants more tasks.' : 'want more tasks.',
          waiting > rows.length && ' The worst served:'),
      element('div.waiters', rows.map((framework) => waiterRow(framework, time))));
}

function holderRow(framework, now) {
  const {held_back_tasks: held, promised_tasks: promised} = framework;
  const start = expectedStart(framework, now);
  const parts = [
    held > 0 && `${counted(held, 'task')}, as others end`,
    promised > 0 && `${counted(promised, 'task')}, once evicted ones leave`,
    start ? `starts ${start.wait}` : 'start not known'
  ];
  return frameworkEntry(framework, element('p.muted', parts.filter(Boolean).join(' · ')));
}

function showReserved({reserved: {matches, servers, evicting_tasks: evicting, rows}, time}) {
  const evictions = evicting > 0 && ` ${counted(evicting, 'task')} must soon leave.`;
  if (matches === 0)
    return show(
        'reserved', answer('Nothing', false, 'No room is kept for waiting work.', evictions));
  return show(
      'reserved',
      answer(
          `Room for ${counted(matches, 'framework')}`, false,
          servers > 0 && `It is held on ${counted(servers, 'server')}.`, evictions,
          matches > rows.length && ' The next to start:'),
      element('div.waiters', rows.map((framework) => holderRow(framework, time))));
}

export function showAnswers(overview) {
  showFairness(overview);
  showWaste(overview);
  showWaiting(overview);
  showReserved(overview);
}
