// The three cards at the top: is it fair, what is wasted, and who is waiting.

import {element, frameworkLink, legendKey, show} from './dom.js';
import {amount, counted, duration, exact, percent} from './format.js';
import {reasonOf} from './reasons.js';

const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);

const answer = (text, isWarning, ...detail) => element(
    'div', element(isWarning ? 'p.answer.warning' : 'p.answer', text), element('p.muted', detail));

function histogram({served_bands: served, short_bands: short}) {
  const tallest = Math.max(...served.map((count, i) => count + short[i]));
  const height = (count) => (count > 0 ? `max(2px, ${(100 * count) / tallest}%)` : '0px');
  const bands = served.map((count, i) => {
    const all = count + short[i];
    const range = i + 1 < served.length ? `${20 * i}% to ${20 * i + 20}%` : `${20 * i}% or more`;
    return element(
        'div.band', {title: `${counted(all, 'framework')} at ${range}`},
        element('div.used', {style: `height: ${height(all)}`}),
        element('div.hatched', {style: `height: ${height(short[i])}`}),
        element('span', {style: `bottom: ${height(all)}`}, all > 0 && exact(all)));
  });
  return [
    element('div.bands', bands),
    element('div.axis', ['Nothing', 'Their due', 'Far more'].map((x) => element('span', x))),
    element(
        'div.legend', legendKey('hatched', 'Frameworks short of their due'),
        legendKey('used', 'Served')),
  ];
}

function withoutDues({totals, fairness}) {
  if (totals.frameworks === 0) return answer('No frameworks', false, 'Nobody shares the cluster.');
  if (fairness.dues_are_current) {
    return answer('Nothing to share', false, 'No framework wants a task that could ever fit.');
  }
  const why = fairness.optimum_error ?
      `There is no optimum to compare with: ${fairness.optimum_error}.` :
      'The optimum that gives each framework its due is being computed.';
  return answer('Not known', false, `${why} Jain's index is ${fairness.jain_index.toFixed(2)}.`);
}

function showFairness(overview) {
  const {fairness} = overview;
  const short = sum(fairness.short_bands);
  const judged = short + sum(fairness.served_bands);
  if (judged === 0) return show('fairness', withoutDues(overview));
  if (short === 0) {
    return show(
        'fairness', answer('Fair', false, 'No framework is short of its due.'),
        histogram(fairness));
  }
  const uneven = short > judged / 10 || fairness.worst.ratio < 0.5;
  return show(
      'fairness',
      answer(
          uneven ? 'Uneven' : 'Mostly fair', uneven,
          `${exact(short)} of ${counted(judged, 'framework')} `,
          short === 1 ? 'is short of its due: ' : 'are short of their due. The worst, ',
          frameworkLink(fairness.worst.name),
          `${short === 1 ? '' : ','} has ${percent(fairness.worst.ratio)}.`),
      histogram(fairness));
}

function resourceRow(resource) {
  const {name, capacity, used, unused, stranded} = resource;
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
              `, ${stranded === unused ? 'all' : amount(resource, stranded)} of it stranded`));
}

function showWaste({totals}) {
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
      answer(
          'Nothing stranded', false,
          totals.waiting_frameworks > 0 ? 'All free room is on servers that a task fits.' :
                                          'No task waits for the room that is free.');
  return show(
      'waste', headline, element('div.resources', resources.map(resourceRow)),
      element(
          'div.legend', legendKey('used', 'Used'), legendKey('hatched', 'Stranded'),
          legendKey('free', 'Free')));
}

function waiterRow(framework, now) {
  const more = framework.max_tasks === null ?
      'all it can get' :
      `${exact(framework.max_tasks - framework.tasks)} more`;
  const waited = duration(now - framework.wait_start_time);
  return element(
      'div.waiter',
      element(
          'div.pair', frameworkLink(framework.name),
          element('span.muted', `wants ${more} · waited ${waited}`)),
      element('p.clip', {title: reasonOf(framework)}, reasonOf(framework)));
}

function showWaiting({totals, waiting, time}) {
  const count = totals.waiting_frameworks;
  if (count === 0) return show('waiting', answer('Nobody', false, 'No framework wants a task.'));
  return show(
      'waiting',
      answer(
          `${exact(count)} of ${counted(totals.frameworks, 'framework')}`, false,
          count === 1 ? 'wants more tasks.' : 'want more tasks.',
          count > waiting.length && ' The worst served:'),
      waiting.map((framework) => waiterRow(framework, time)));
}

export function showAnswers(overview) {
  showFairness(overview);
  showWaste(overview);
  showWaiting(overview);
}
