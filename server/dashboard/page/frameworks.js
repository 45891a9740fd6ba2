// The table of frameworks, and the view of one.

import {byId, element, frameworkLink, show} from './dom.js';
import {counted, duration, exact, namedAmount, percent, rounded} from './format.js';
import {OBSTACLES, reasonOf, stateOf} from './reasons.js';

const NO_VALUE = '–';

const dueOf = ({due}) => (due === null ? NO_VALUE : rounded(due));

function gauge({ratio, short}) {
  if (ratio === null) return element('span.muted', NO_VALUE);
  const width = `width: ${Math.min(100, 50 * ratio)}%`;
  return element(
      'div.gauge',
      element('div.track', element(short ? 'div.hatched' : 'div.used', {style: width})),
      element(short ? 'strong.warning' : 'span', percent(ratio)));
}

function row(framework) {
  return element(
      'tr', element('td', frameworkLink(framework.name)),
      element('td.number.optional', exact(framework.weight)),
      element('td.number.optional', percent(framework.dominant_share)),
      element('td.number', exact(framework.tasks)), element('td.number', dueOf(framework)),
      element('td', gauge(framework)),
      element('td.optional.muted', {title: reasonOf(framework)}, stateOf(framework)));
}

export function showFrameworks({frameworks: {rows, first, matches}, totals}) {
  const none = totals.frameworks === 0 ? 'There are no frameworks.' : 'No framework matches.';
  show('frameworks', rows.map(row));
  show(
      'range',
      matches === 0 ? none :
                      `${exact(first + 1)} to ${exact(first + rows.length)} of ${exact(matches)}`);
  byId('pager').hidden = rows.length === matches;
  byId('previous').ariaDisabled = first === 0;
  byId('next').ariaDisabled = first + rows.length === matches;
}

function facts(framework, {totals, time}) {
  const {tasks, max_tasks: most, ratio, wait_start_time: since} = framework;
  const demand =
      framework.demand.map((need) => namedAmount(totals.resources, need.name, need.amount));
  const pairs = [
    ['Tasks', exact(tasks)],
    ['Wants', most === null ? 'All it can get' : exact(most)],
    ['Due', dueOf(framework)],
    ['Of its due', ratio !== null && gauge(framework)],
    ['Weight', exact(framework.weight)],
    ['Dominant share', percent(framework.dominant_share)],
    ['Each task', demand.join(', ')],
    ['Selector', framework.selector],
    ['Starts with', framework.min_tasks > 1 && `${counted(framework.min_tasks, 'task')} together`],
    ['Being evicted', framework.evicting_tasks > 0 && counted(framework.evicting_tasks, 'task')],
    ['Has waited', since !== null && duration(time - since)],
  ];
  return element(
      'dl',
      pairs.filter(([, value]) => value)
          .map(([name, value]) => [element('dt', name), element('dd', value)]));
}

const countTable = (id, heads, rows) => element(
    'table', {id},
    element('thead', element('tr', element('th', heads[0]), element('th.number', heads[1]))),
    element(
        'tbody',
        rows.map(
            ([text, count]) => element(
                'tr', element('td', {title: text}, text), element('td.number', exact(count))))));

function explanationOf(framework) {
  const {explanation} = framework;
  if (!explanation) return [element('h3', 'It does not wait'), element('p', reasonOf(framework))];
  const {advice, obstacles} = explanation;
  return [
    element('h3', 'Why it waits'),
    element('p', `${stateOf(framework)}.`),
    element('ul', advice.map((line) => element('li', line))),
    obstacles.length > 0 &&
        countTable(
            'obstacles', ['Obstacle', 'Servers'],
            obstacles.map((x) => [OBSTACLES[x.obstacle], x.servers])),
  ];
}

function placesOf({places: {servers, most}}) {
  if (servers === 0) return element('p.muted', 'It has no tasks.');
  return [
    countTable('places', ['Server', 'Tasks'], most.map((place) => [place.server, place.tasks])),
    servers > most.length &&
        element('p.muted', `And ${counted(servers - most.length, 'more server')}.`),
  ];
}

export function showDetail(overview) {
  const {detail} = overview;
  if (!detail)
    return show('detail-body', element('p.muted', 'There is no framework of this name.'));
  return show(
      'detail-body', facts(detail, overview), explanationOf(detail), element('h3', 'Where it runs'),
      placesOf(detail));
}
