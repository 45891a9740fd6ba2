// A framework's topology rules in words.

import {counted} from './format.js';

const placeOf = ({label}) => label || 'server';

const PHRASES = {
  together: (rule) => (rule.segment_size > 0 ? `each ${counted(rule.segment_size, 'task')} ` : '') +
      `together in one ${placeOf(rule)}`,
  spread: (rule) => `spread by ${placeOf(rule)}${rule.group && ` with ${rule.group}`}` +
      `, within ${counted(rule.max_skew || 1, 'task')}`,
  near: (rule) => `in the same ${placeOf(rule)} as ${rule.group || 'its other tasks'}`,
  apart: (rule) => `not in the same ${placeOf(rule)} as ${rule.group || 'its other tasks'}`,
};

export const ruleText = (rule) =>
    `${rule.soft ? 'If possible' : 'Always'} ${PHRASES[rule.rule](rule)}`;
