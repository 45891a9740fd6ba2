// A framework's topology rules in words.

import {counted} from './format.js';

const inOne = ({label}) => (label ? `in one ${label}` : 'on one server');
const beside = ({label, group}) =>
    `${label ? `in the same ${label}` : 'on the same server'} as ${group || 'its other tasks'}`;

const PHRASES = {
  together: (rule) =>
      (rule.segment_size > 0 ? `Each ${counted(rule.segment_size, 'task')} ` : 'All ') +
      inOne(rule),
  spread: (rule) => `Spread by ${rule.label || 'server'}${rule.group && ` with ${rule.group}`}` +
      `, within ${counted(rule.max_skew || 1, 'task')}`,
  near: (rule) => `Only ${beside(rule)}`,
  apart: (rule) => `Never ${beside(rule)}`,
};

export const ruleText = (rule) => PHRASES[rule.rule](rule) + (rule.soft ? ', if possible' : '');
