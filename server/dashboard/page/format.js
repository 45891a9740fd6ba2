// Numbers and states as people read them.

// By the letters that the service sends. An active server needs no word.
export const SERVER_STATES = {
  c: 'cordoned',
  d: 'draining',
  o: 'over-full'
};

const BYTE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB', 'EiB'];
const grouping = new Intl.NumberFormat('en', {maximumFractionDigits: 3});

export const exact = (value) => grouping.format(value);

// Three significant digits, but every whole one.
export const rounded = (value) =>
    exact(value >= 100 ? Math.round(value) : Number(value.toPrecision(3)));

export const counted = (count, noun) => `${exact(count)} ${noun}${count === 1 ? '' : 's'}`;

export function percent(fraction) {
  const value = 100 * fraction;
  if (value > 0 && value < 0.01) return '<0.01%';
  // More digits near the ends, where they tell nearly empty or nearly full from quite so.
  const decimals = (value < 1) + (value < 10 || (value > 99 && value < 100));
  return `${exact(Number(value.toFixed(decimals)))}%`;
}

// `resource` is one of the overview's totals.
export function amount(resource, value) {
  if (resource.in_bytes) {
    const power = Math.min(BYTE_UNITS.length - 1, Math.floor(Math.log2(Math.max(1, value)) / 10));
    return `${rounded(value / 1024 ** power)} ${BYTE_UNITS[power]}`;
  }
  if (resource.name === 'cpu') return `${rounded(value)} ${value === 1 ? 'core' : 'cores'}`;
  if (/(^|\/)gpu$/.test(resource.name)) return `${rounded(value)} ${value === 1 ? 'GPU' : 'GPUs'}`;
  return rounded(value);
}

// With the resource's name, unless the unit already says it.
export function namedAmount(resources, name, value) {
  const text = amount(resources.find((each) => each.name === name) ?? {name}, value);
  return ['cpu', 'gpu', 'memory'].includes(name) ? text : `${text} ${name}`;
}

export const namedAmounts = (resources, amounts) =>
    amounts.map((each) => namedAmount(resources, each.name, each.amount)).join(', ');

export function duration(milliseconds) {
  const seconds = Math.max(0, Math.floor(milliseconds / 1000));
  if (seconds < 60) return `${seconds} s`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min`;
  const minutes = Math.floor(seconds / 60) % 60;
  if (seconds < 10 * 3600 && minutes > 0) return `${Math.floor(seconds / 3600)} h ${minutes} min`;
  if (seconds < 48 * 3600) return `${Math.floor(seconds / 3600)} h`;
  return `${Math.floor(seconds / 86400)} days`;
}

const toSeconds = new Intl.DateTimeFormat('en-GB', {timeStyle: 'medium'});
const toMinutes = new Intl.DateTimeFormat('en-GB', {timeStyle: 'short'});
const toDays = new Intl.DateTimeFormat('en-GB', {day: 'numeric', month: 'short'});

export const clock = (time, seconds = true) => (seconds ? toSeconds : toMinutes).format(time);

export const moment = (time, now) =>
    (toDays.format(time) === toDays.format(now) ? '' : `${toDays.format(time)}, `) + clock(time);
