// A picture of each server's devices, such as GPU cards, each filled as far as it is used.

import {byId, element, legendKey, show} from './dom.js';
import {namedAmount, percent, SERVER_STATES} from './format.js';
import {showPager} from './table.js';

function describeUnit({resource, units, use}, index) {
  const lost = index >= units ? ', and gone from the server' : '';
  return `${resource} ${index}: ${percent(use[index])} used${lost}`;
}

function unit(device, index) {
  const used = device.use[index];
  const isOver = used > (index < device.units ? 1 : 0);
  return element(
      'div.unit', {title: describeUnit(device, index)},
      element(
          isOver ? 'div.overfull' : 'div.used', {style: `height: ${Math.min(100, 100 * used)}%`}));
}

function unitsOf(device, named) {
  const label = device.use.map((_, index) => describeUnit(device, index)).join('; ');
  return [
    named && element('p.muted.clip', device.resource),
    element(
        'div.units', {'role': 'img', 'aria-label': label},
        device.use.map((_, index) => unit(device, index)))
  ];
}

const serverOf = ({name, state, devices}, named) => element(
    'div.server',
    element(
        'div.pair', element('bdi.clip', {title: name}, name),
        state in SERVER_STATES && element('span.warning', SERVER_STATES[state])),
    devices.map((device) => unitsOf(device, named)));

function summary(resources, {name, unused, fragmented}) {
  return `${namedAmount(resources, name, unused)} free, ` +
      `${namedAmount(resources, name, fragmented)} fragmented`;
}

export function showDevices({devices, totals: {resources}}) {
  byId('cluster').classList.toggle('without-devices', devices.matches === 0);
  show(
      'device-totals',
      resources.filter(({name}) => devices.resources.includes(name))
          .map((resource) => summary(resources, resource))
          .join(' · '));
  show('devices', devices.rows.map((server) => serverOf(server, devices.resources.length > 1)));
  show(
      'device-legend', legendKey('used', 'Used'), legendKey('free', 'Free'),
      byId('devices').querySelector('.overfull') && legendKey('overfull', 'Overbooked or gone'));
  showPager('devices', devices, '');
}
