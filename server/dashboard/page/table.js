// What the paged lists have in common.

import {byId, element, show} from './dom.js';
import {exact, percent} from './format.js';

export const NO_VALUE = '–';

// A bar with a mark at a ratio of 1.
export function gauge({ratio, short}) {
  if (ratio === null) return element('span.muted', NO_VALUE);
  const width = `width: ${Math.min(100, 50 * ratio)}%`;
  return element(
      'div.gauge',
      element('div.track', element(short ? 'div.hatched' : 'div.used', {style: width})),
      element(short ? 'strong.warning' : 'span', percent(ratio)));
}

// Fills the foot of the list whose id is `list`. `none` is for when nothing matches.
export function showPager(list, {rows, first, matches}, none) {
  const last = first + rows.length;
  show(
      `${list}-range`,
      matches === 0 ? none : `${exact(first + 1)} to ${exact(last)} of ${exact(matches)}`);
  byId(`${list}-previous`).parentElement.hidden = rows.length === matches;
  byId(`${list}-previous`).ariaDisabled = first === 0;
  byId(`${list}-next`).ariaDisabled = last === matches;
}
