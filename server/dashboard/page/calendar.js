// Windows and expected starts on one line of time, which begins now.

import {frameworkLink, queueLink} from './address.js';
import {byId, element, legendKey, show} from './dom.js';
import {counted, duration, exact, moment} from './format.js';

const HOUR = 3600 * 1000;

function describeWindow({servers, queue, reason, tasks_to_evict: going, protected_tasks: staying}) {
  return [
    `${counted(servers, 'server')} for `, queue ? queueLink(queue) : 'nobody',
    reason && [' · ', element('bdi', reason)], going > 0 && ` · evicts ${counted(going, 'task')}`,
    staying > 0 && [' · ', element('strong.warning', `cannot evict ${counted(staying, 'task')}`)]
  ];
}

function row(item, now, span) {
  const isWindow = item.kind === 'window';
  const place = (time) => Math.min(100, Math.max(0, 100 * (time - now) / span));
  const left = Math.min(99, place(item.start));
  const width = Math.max(1, place(item.end ?? item.start) - left);
  const when = item.start <= now ? 'now' : `in ${duration(item.start - now)}`;
  const times = moment(item.start, now) + (item.end === null ? '' : ` to ${moment(item.end, now)}`);
  return element(
      'div.appointment',
      element(
          'div',
          element(
              'div.pair', isWindow ? element('strong.clip', item.name) : frameworkLink(item.name),
              element('span', when)),
          element(
              'p.muted',
              isWindow ? describeWindow(item) : `${counted(item.tasks, 'task')} in reserved room`)),
      element(
          'div.track', {role: 'img', 'aria-label': times, title: times},
          element(
              isWindow ? 'div.hatched' : 'div.used', {style: `left: ${left}%; width: ${width}%`})));
}

export function showCalendar({calendar: {rows, matches}, time}) {
  byId('calendar-card').hidden = rows.length === 0;
  // One window without an end in sight must not squeeze the others into a dot.
  const lastStart = Math.max(0, ...rows.map(({start}) => start - time));
  const lastEnd = Math.max(0, ...rows.map(({start, end}) => (end ?? start) - time));
  const span = Math.max(HOUR, Math.min(lastEnd, Math.max(2 * lastStart, 24 * HOUR)));
  show(
      'calendar', rows.map((item) => row(item, time, span)),
      element(
          'div.appointment',
          element(
              'div.legend', legendKey('hatched', 'Window'), legendKey('used', 'Expected run'),
              matches > rows.length && `and ${exact(matches - rows.length)} more`),
          element(
              'div.axis', element('span', 'now'), element('span', moment(time + span / 2, time)),
              element('span', moment(time + span, time)))));
}
