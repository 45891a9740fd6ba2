// Explain's answer in words.

import {counted} from './format.js';

const VERDICTS = {
  VERDICT_SATISFIED: 'Has all it wants',
  VERDICT_FITS_NOW: 'Fits now',
  VERDICT_CANNOT_FIT_NOW: 'No room',
  VERDICT_CAN_NEVER_FIT: 'Can never fit',
  VERDICT_HELD_BY_POLICY: 'Held by a rule',
};

export const OBSTACLES = {
  OBSTACLE_NONE: 'Has room',
  OBSTACLE_NOT_LISTED: 'Not in its list of servers',
  OBSTACLE_SELECTOR: 'Does not match its selector',
  OBSTACLE_TAINT: 'Has a taint that it does not tolerate',
  OBSTACLE_TOO_SMALL: 'Too small for one task',
  OBSTACLE_INACTIVE: 'Cordoned or draining',
  OBSTACLE_MAX_PER_SERVER: 'At its max_per_server',
  OBSTACLE_FULL: 'Full',
  OBSTACLE_RESERVED: 'Reserved for another framework',
};

// The rules that can keep a framework from room that is free.
const RULES = {
  OBSTACLE_INACTIVE: 'cordoned or draining',
  OBSTACLE_MAX_PER_SERVER: 'at its max_per_server',
  OBSTACLE_RESERVED: 'reserved',
};

function worstShortage({verdict, shortages}) {
  if (verdict !== 'VERDICT_CANNOT_FIT_NOW') return null;
  const full = shortages.filter((each) => each.full_servers > 0);
  return full.sort((a, b) => b.full_servers - a.full_servers)[0];
}

// A few words, for a table.
export function stateOf({explanation, lease_expired: leaseExpired}) {
  if (leaseExpired) return 'Lease expired';
  if (!explanation) return VERDICTS.VERDICT_SATISFIED;
  const shortage = worstShortage(explanation);
  return shortage ? `Waits for ${shortage.resource}` : VERDICTS[explanation.verdict];
}

// One line.
export function reasonOf(framework) {
  const {explanation} = framework;
  if (!explanation) return `${stateOf(framework)}.`;
  const shortage = worstShortage(explanation);
  if (shortage) {
    return `Not enough free ${shortage.resource} on ${counted(shortage.full_servers, 'server')}.`;
  }
  if (explanation.verdict === 'VERDICT_FITS_NOW') return 'Fits now, and awaits an allocation.';
  const rules = explanation.obstacles.filter(({obstacle}) => obstacle in RULES);
  if (explanation.verdict === 'VERDICT_HELD_BY_POLICY' && rules.length > 0 &&
      !framework.lease_expired) {
    const phrase = ({obstacle, servers}) => `${counted(servers, 'server')} ${RULES[obstacle]}`;
    return `${stateOf(framework)}: ${rules.map(phrase).join(', ')}.`;
  }
  return `${stateOf(framework)}. ${explanation.advice[0] ?? ''}`;
}
