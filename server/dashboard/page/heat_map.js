// One cell for each server, in order of name, shaded by its use of one resource.

import {byId, element, legendKey, show, themeValue} from './dom.js';
import {counted, namedAmount, rounded, SERVER_STATES} from './format.js';
import {get} from './service.js';

const HOVER_DELAY_MS = 80;
const canvas = byId('heat-map');

let map = null;
let resources = [];
let grid = {columns: 1, width: 1, height: 1};  // Of one cell, in the canvas' own pixels.
let chosen = null;
let describing = 0;

function fitGrid(count, labelled) {
  const shape = labelled ? 2 : 1;
  const across = Math.sqrt((count * canvas.width) / (canvas.height * shape));
  if (labelled) {
    const columns = Math.min(count, Math.ceil(across));
    const height = Math.min(canvas.height / Math.ceil(count / columns), 90 * devicePixelRatio);
    return {columns, width: canvas.width / columns, height};
  }
  // Whole pixels keep small cells crisp.
  let side = canvas.width / across;
  const holds = () => Math.floor(canvas.width / side) * Math.floor(canvas.height / side) >= count;
  if (side >= 2) side = Math.floor(side);
  while (!holds()) side = side > 2 ? side - 1 : side * 0.95;
  const columns = Math.floor(canvas.width / side);
  return {columns, width: side, height: side};
}

function readPalette() {
  const channels = (name) => themeValue(name).match(/\w\w/g).map((pair) => parseInt(pair, 16));
  const [low, high] = [channels('heat-low'), channels('heat-high')];
  // Steeper towards full, where the servers of a busy cluster differ.
  const shade = (_, percent) =>
      `rgb(${low.map((from, i) => from + (high[i] - from) * (percent / 100) ** 3)})`;
  const [card, text, muted, line] = ['card', 'text', 'muted', 'line'].map(themeValue);
  return {
    ramp: Array.from({length: 101}, shade),
    card,
    text,
    muted,
    line,
    states: {c: muted, d: muted, o: themeValue('warning-fill')}
  };
}

function cellAt(index) {
  const gap = grid.width >= 30 ? 3 * devicePixelRatio : Number(grid.width >= 5);
  return [
    (index % grid.columns) * grid.width, Math.floor(index / grid.columns) * grid.height,
    grid.width - gap, grid.height - gap
  ];
}

function clipped(context, text, width) {
  if (context.measureText(text).width <= width) return text;
  // The end is what tells numbered servers apart.
  const letters = [...text];
  while (letters.length > 0 && context.measureText(`…${letters.join('')}`).width > width)
    letters.shift();
  return `…${letters.join('')}`;
}

function label(context, index, palette) {
  const [x, y, width, height] = cellAt(index);
  const percent = map.percents[index];
  const state = SERVER_STATES[map.states[index]];
  const size = 12 * devicePixelRatio;
  if (height < 2.5 * size) return;
  context.fillStyle = state || percent > 85 ? palette.card : palette.text;
  context.textAlign = 'center';
  context.font = `${size}px ${getComputedStyle(canvas).fontFamily}`;
  context.fillText(
      clipped(context, map.names[index], 1.1 * width), x + width / 2, y + height / 2 - size / 4,
      width - 6);
  context.font = `bold ${context.font}`;
  context.fillText(
      state ?? (percent < 0 ? 'none' : `${percent}%`), x + width / 2, y + height / 2 + size,
      width - 4);
}

function draw() {
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  if (!map?.percents.length || canvas.width === 0 || canvas.height === 0) return;
  const context = canvas.getContext('2d');
  const palette = readPalette();
  grid = fitGrid(map.percents.length, map.names.length > 0);
  context.strokeStyle = palette.line;
  map.percents.forEach((percent, index) => {
    const colour = palette.states[map.states[index]] ?? palette.ramp[percent];
    const [x, y, width, height] = cellAt(index);
    if (colour) {
      context.fillStyle = colour;
      context.fillRect(x, y, width, height);
    } else if (width >= 4) {
      context.strokeRect(x + 0.5, y + 0.5, width - 1, height - 1);
    }
    if (map.names.length > 0) label(context, index, palette);
  });
  if (chosen === null) return;
  context.strokeStyle = themeValue('warning-fill');
  context.lineWidth = 2 * devicePixelRatio;
  context.strokeRect(...cellAt(chosen));
}

async function describe() {
  const index = chosen;
  if (index === null) {
    show(
        'server',
        map.percents.length > 0 ? 'Point at a server, or use the arrow keys, for its figures.' :
                                  'There are no servers.');
    return;
  }
  const server = await get('server', {index}).catch(() => null);
  if (index !== chosen) return;
  if (!server) {
    show('server', 'Its figures cannot be read now.');
    return;
  }
  const use = server.resources.map(
      ({name, used, capacity}) =>
          `${capacity > 0 ? `${Math.floor((100 * used) / capacity)}%` : rounded(used)} of ` +
          namedAmount(resources, name, capacity));
  show(
      'server', element('strong', server.name),
      server.state in SERVER_STATES && ` (${SERVER_STATES[server.state]})`,
      ` runs ${counted(server.tasks, 'task')}: ${use.join(', ')}`);
}

function choose(index) {
  const valid = index >= 0 && index < map.percents.length ? index : null;
  if (valid === chosen) return;
  chosen = valid;
  requestAnimationFrame(draw);
  clearTimeout(describing);
  describing = setTimeout(describe, HOVER_DELAY_MS);
}

function onPointer({offsetX, offsetY}) {
  const column = Math.floor((offsetX * devicePixelRatio) / grid.width);
  const row = Math.floor((offsetY * devicePixelRatio) / grid.height);
  choose(column < grid.columns ? row * grid.columns + column : -1);
}

canvas.addEventListener('pointermove', onPointer);
canvas.addEventListener('pointerdown', onPointer);
canvas.addEventListener('keydown', (event) => {
  const step =
      {ArrowLeft: -1, ArrowRight: 1, ArrowUp: -grid.columns, ArrowDown: grid.columns}[event.key];
  if (!step) return;
  event.preventDefault();
  const next = chosen === null ? 0 : chosen + step;
  if (next >= 0 && next < map.percents.length) choose(next);
});
new ResizeObserver(draw).observe(canvas);

export function showHeatMap(overview) {
  map = overview.heat_map;
  resources = overview.totals.resources;
  if (chosen >= map.percents.length) chosen = null;
  show('resource', resources.map(({name}) => element('option', {value: name}, name)));
  byId('resource').value = map.resource;
  show(
      'heat-legend', element('span', '0%', element('i.ramp'), '100% used'),
      /[cd]/.test(map.states) && legendKey('inactive', 'Cordoned or draining'),
      map.states.includes('o') && legendKey('overfull', 'Over-full'),
      map.percents.includes(-1) && legendKey('absent', 'Has none'));
  draw();
  describe();
}
