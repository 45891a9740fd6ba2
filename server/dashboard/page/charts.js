// The last hour, drawn by Chart.js.

import {byId, themeValue} from './dom.js';
import {clock, duration, exact, percent} from './format.js';

const MINUTE = 60000;
const TICK_STEPS = [0.25, 0.5, 1, 2, 5, 10, 15].map((minutes) => minutes * MINUTE);
const DASHES = [[], [6, 3], [2, 2], [10, 3, 2, 3]];  // So that colour is not the only difference.
const MOST_SERIES = 6;

const charts = new Map();

function timeAxis(times) {
  const max = times.at(-1);
  const min = Math.min(times[0], max - MINUTE);
  const step = TICK_STEPS.find((each) => (max - min) / each <= 4.5) ?? 60 * MINUTE;
  const ticks = [];
  for (let value = Math.ceil(min / step) * step; value <= max; value += step) ticks.push({value});
  return {
    type: 'linear',
    min,
    max,
    offset: false,
    grid: {display: false, offset: false},
    afterBuildTicks: (axis) => {
      axis.ticks = ticks;
    },
    ticks: {callback: (time) => clock(time, step < MINUTE), maxRotation: 0},
  };
}

function plot(id, type, times, series, {format, ...yAxis}) {
  const colours = themeValue('series').split(' ');
  const styled = (each, i) => ({
    borderColor: colours[i],
    backgroundColor: colours[i],
    borderDash: DASHES[i % DASHES.length],
    borderWidth: type === 'line' ? 2 : 0,
    pointRadius: 0,
    clip: 4,
    ...each,
  });
  const y = {min: 0, ...yAxis, grid: {color: themeValue('line'), drawBorder: false}};
  y.ticks = {callback: format, maxTicksLimit: 5, ...yAxis.ticks};
  const x = timeAxis(times);
  x.ticks.color = y.ticks.color = themeValue('muted');
  const options = {
    animation: false,
    maintainAspectRatio: false,
    parsing: false,
    scales: {x, y},
    interaction: {mode: 'nearest', axis: 'x', intersect: false},
    plugins: {
      legend: {
        position: 'bottom',
        onClick: null,
        labels: {color: themeValue('muted'), boxWidth: 18, boxHeight: type === 'line' ? 0 : 8}
      },
      tooltip: {
        callbacks: {
          title: ([item]) => clock(item.parsed.x),
          label: (item) => `${item.dataset.label}: ${format(item.parsed.y)}`
        }
      },
    },
  };
  if (!charts.has(id)) charts.set(id, new Chart(byId(id), {type}));
  const chart = charts.get(id);
  chart.data.datasets = series.map(styled);
  chart.options = options;
  chart.update();
  const latest = (data) => (data.at(-1)?.y == null ? 'none' : format(data.at(-1).y));
  byId(id).ariaLabel =
      series.map(({label, data}) => `${label}, latest: ${latest(data)}`).join('. ');
}

// The service's counter, as evictions in each stretch of `width`.
function evictionBars({time, evictions}, width) {
  const bars = new Map();
  time.forEach((at, i) => {
    const middle = (Math.floor(at / width) + 0.5) * width;
    bars.set(middle, (bars.get(middle) ?? 0) + (i > 0 ? evictions[i] - evictions[i - 1] : 0));
  });
  return [...bars].filter(([, y]) => y > 0).map(([x, y]) => ({x: Math.min(x, time.at(-1)), y}));
}

export function showCharts({hour}) {
  const span = hour.time.at(-1) - hour.time[0];
  for (const note of document.querySelectorAll('.span')) {
    note.textContent = span > 59 * MINUTE ? 'last hour' : `since the start, ${duration(span)} ago`;
  }
  const line = (label, values) =>
      ({label, data: hour.time.map((x, i) => ({x, y: values[i] ?? null}))});
  const fractions = {format: percent, suggestedMax: 1, ticks: {stepSize: 0.25}};
  plot(
      'fairness-chart', 'line', hour.time,
      [line('Not short', hour.fraction_served), line('Jain\'s index', hour.jain_index)], fractions);

  const busiest = Object.entries(hour.use)
                      .sort(([, a], [, b]) => b.at(-1) - a.at(-1))
                      .slice(0, MOST_SERIES)
                      .sort(([a], [b]) => (a < b ? -1 : 1));
  plot(
      'use-chart', 'line', hour.time, busiest.map(([name, values]) => line(name, values)),
      fractions);

  const width = span > 10 * MINUTE ? MINUTE : MINUTE / 6;
  plot(
      'evictions-chart', 'bar', hour.time, [{
        label: `Tasks evicted in ${duration(width)}`,
        data: evictionBars(hour, width),
        backgroundColor: themeValue('warning-fill'),
        barThickness: 5
      }],
      {format: exact, suggestedMax: 4, ticks: {precision: 0}});
}
