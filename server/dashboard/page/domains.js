// The servers by the values of a label: a cell for each, filled as far as it is used.

import {byId, element, show} from './dom.js';
import {counted, exact, percent, SERVER_STATES} from './format.js';
import {showPager} from './table.js';

// The name is null for the servers that lack the label.
export const domainName = (name) => (name === null ? 'Without the label' : name || '""');

const CELL_LOOKS = {
  c: '.inactive',
  d: '.inactive',
  o: '.overfull'
};

function cell({name, state, percent: used}) {
  const text = SERVER_STATES[state] ?? (used < 0 ? 'has none' : `${used}% used`);
  const look = CELL_LOOKS[state] ?? (used < 0 ? '.absent' : '');
  return element(
      `div.unit${look}`, {title: `${name}: ${text}`},
      !look && element('div.used', {style: `height: ${used}%`}));
}

function domain({name, servers, empty_servers: empty, tasks, use, cells}) {
  const figures = `${counted(servers, 'server')}, ${exact(empty)} empty, ${counted(tasks, 'task')}`;
  return element(
      'div.domain',
      element(
          'div.pair', element('strong.clip', {title: domainName(name)}, domainName(name)),
          use !== null && element('span', percent(use))),
      element('div.cells', {role: 'img', 'aria-label': figures}, cells.map(cell)),
      element(
          'p.muted', figures, servers > cells.length && `; the first ${cells.length} are drawn`));
}

export function showDomains({domains, heat_map: {resource}, totals: {resources}}) {
  byId('domain-card').hidden = domains.labels.length === 0;
  show('label', domains.labels.map((label) => element('option', {value: label}, label)));
  byId('label').value = domains.label;
  show('domain-resource', resources.map(({name}) => element('option', {value: name}, name)));
  byId('domain-resource').value = resource;
  show('domains', domains.rows.map(domain));
  showPager('domains', domains, '');
}
