// The table of frameworks, and the view of one.

import {frameworkLink, queueLink} from './address.js';
import {element, show} from './dom.js';
import {domainName} from './domains.js';
import {counted, duration, exact, namedAmounts, percent, rounded} from './format.js';
import {expectedStart, OBSTACLES, placeInLine, reasonOf, reservedTasks} from './reasons.js';
import {ruleText} from './rules.js';
import {gauge, NO_VALUE, showPager} from './table.js';

const optimumOf = ({optimal_tasks: tasks}) => (tasks === null ? NO_VALUE : rounded(tasks));

function row(framework, now) {
  const start = expectedStart(framework, now);
  return element(
      'tr', element('td', frameworkLink(framework.name)),
      element('td.queue.optional', framework.queue ? queueLink(framework.queue) : NO_VALUE),
      element('td.number.wide-only', exact(framework.weight)),
      element('td.number.wide-only', percent(framework.dominant_share)),
      element('td.number', exact(framework.tasks)),
      element('td.number.wide-only', optimumOf(framework)),
      element('td.ratio.optional', gauge(framework)),
      element('td.state.muted', {title: reasonOf(framework)}, reasonOf(framework)),
      element('td.number.optional', placeInLine(framework) ?? NO_VALUE),
      element('td.number.start.optional', {title: start?.time ?? ''}, start?.wait ?? NO_VALUE));
}

export function showFrameworks({frameworks, queues, totals, time}) {
  show('framework-scope', queues.within && `in ${queues.within}, `, 'worst served first');
  show('frameworks', frameworks.rows.map((framework) => row(framework, time)));
  showPager(
      'frameworks', frameworks,
      totals.frameworks === 0 ? 'There are no frameworks.' : 'No framework matches.');
}

const factList = (pairs) => element(
    'dl',
    pairs.filter(([, value]) => value)
        .map(([name, value]) => [element('dt', name), element('dd', value)]));

const lines = (texts) => texts.length > 0 && texts.map((text) => element('div', text));

function facts(framework, {totals}) {
  const {tasks, max_tasks: most, ratio, expected_runtime: runtime} = framework;
  return factList([
    ['Queue', framework.queue && queueLink(framework.queue)],
    ['Priority', framework.priority !== 0 && exact(framework.priority)],
    ['Tasks', exact(tasks)],
    ['Wants', most === null ? 'All it can get' : exact(most)],
    ['At the fair optimum', optimumOf(framework)],
    ['Of its optimum', ratio !== null && gauge(framework)],
    ['Weight', exact(framework.weight)],
    ['Dominant share', percent(framework.dominant_share)],
    ['Each task', namedAmounts(totals.resources, framework.demand)],
    ['Expected run time', framework.endless ? 'Endless' : runtime > 0 && duration(runtime)],
    ['Selector', framework.selector],
    ['Prefers', lines(framework.prefer)],
    ['Topology', lines(framework.topology.map(ruleText))],
    ['Groups', framework.groups.join(', ')],
    ['Starts with', framework.min_tasks > 1 && `${counted(framework.min_tasks, 'task')} together`],
    ['Gang', framework.gang],
    [
      'May lose at once', framework.max_evicting !== null && counted(framework.max_evicting, 'task')
    ],
    [
      'In a grace period', framework.evicting_tasks > 0 && counted(framework.evicting_tasks, 'task')
    ],
  ]);
}

function turn(framework, now) {
  const {wait_start_time: since} = framework;
  const reserved = reservedTasks(framework);
  return factList([
    ['Has waited', since !== null && duration(now - since)],
    ['Place in line', placeInLine(framework)],
    ['Room reserved for', reserved > 0 && counted(reserved, 'task')],
    ['Expected start', expectedStart(framework, now)?.time ?? 'Not known'],
  ]);
}

const countTable = (id, heads, rows) => element(
    'table', {id},
    element('thead', element('tr', element('th', heads[0]), element('th.number', heads[1]))),
    element(
        'tbody',
        rows.map(
            ([text, count]) => element(
                'tr', element('td', {title: text}, text), element('td.number', exact(count))))));

function explanationOf(framework, now) {
  const {explanation} = framework;
  if (!framework.waits)
    return [element('h3', 'It does not wait'), element('p', reasonOf(framework))];
  const {advice, obstacles} = explanation ?? {advice: [], obstacles: []};
  return [
    element('h3', 'Why it waits'),
    element('p', reasonOf(framework)),
    turn(framework, now),
    advice.length > 0 && element('h3', 'What would help'),
    element('ul', advice.map((line) => element('li', line))),
    obstacles.length > 0 &&
        countTable(
            'obstacles', ['Obstacle', 'Servers'],
            obstacles.map((x) => [OBSTACLES[x.obstacle], x.servers])),
  ];
}

const domainsOf = ({label, rows, matches}, level) =>
    [countTable(
         `domains-${level}`, [label, 'Tasks'],
         rows.map(({name, tasks}) => [domainName(name), tasks])),
     matches > rows.length && element('p.muted', `And ${exact(matches - rows.length)} more.`)];

function placesOf({places: {servers, most}, domains}) {
  if (servers === 0) return element('p.muted', 'It has no tasks.');
  return [
    domains.map(domainsOf),
    countTable('places', ['Server', 'Tasks'], most.map((place) => [place.server, place.tasks])),
    servers > most.length &&
        element('p.muted', `And ${counted(servers - most.length, 'more server')}.`),
  ];
}

export function showDetail(overview) {
  const {detail} = overview;
  if (!detail)
    return show(
        'detail-body',
        element('p.muted', 'There is no framework of this name. A job leaves when it is done.'));
  return show(
      'detail-body', explanationOf(detail, overview.time), element('h3', 'What it has and wants'),
      facts(detail, overview), element('h3', 'Where it runs'), placesOf(detail));
}
