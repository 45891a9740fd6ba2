// Polls the service, and keeps the page in one of its states: signing in, empty, live or stale.

import {fragmentWith, fromAddress} from './address.js';
import {showAnswers} from './answers.js';
import {showCalendar} from './calendar.js';
import {showChanges} from './changes.js';
import {showCharts} from './charts.js';
import {showDevices} from './devices.js';
import {byId, show} from './dom.js';
import {showDomains} from './domains.js';
import {clock, counted, exact} from './format.js';
import {showDetail, showFrameworks} from './frameworks.js';
import {showHeatMap} from './heat_map.js';
import {showQueues} from './queues.js';
import {get, NotSignedIn, token} from './service.js';

const REFRESH_MS = 2000;
const TYPING_MS = 150;

// For each paged list, the key of its page in the query.
const PAGE_KEYS = {
  queues: 'queue_page',
  frameworks: 'page',
  devices: 'device_page',
  domains: 'domain_page'
};

const SEARCH_KEYS = new Map([['/', 'search'], ['q', 'queue-search']]);

const query = {
  queue: '',
  queue_search: '',
  queue_filter: '',
  queue_page: 0,
  search: '',
  page: 0,
  device_page: 0,
  domain_page: 0,
  label: '',
  resource: '',
  framework: ''
};
let shownTime = null;
let paused = false;
let timer = 0;
let latestRequest = 0;

function showState(connection, view, warning = '') {
  show('connection', connection);
  byId('connection').dataset.state = connection;
  for (const id of ['sign-in', 'empty', 'cluster']) byId(id).hidden = id !== view;
  show('banner', warning);
  byId('banner').hidden = !warning;
  byId('pause').hidden = view !== 'cluster';
  byId('sign-out').hidden = !token.get();
  document.body.classList.toggle('stale', connection === 'Disconnected');
}

function warningIn({fault, totals}) {
  if (fault) return `The service refuses writes: ${fault}`;
  if (totals.overfull_servers === 0) return '';
  return `Tasks take more than the capacity of ${counted(totals.overfull_servers, 'server')}. ` +
      'Reallocate, or raise the capacity.';
}

function showOverview(overview) {
  const {totals} = overview;
  const empty = totals.servers === 0 && totals.frameworks === 0 && totals.queues === 0;
  shownTime = Date.now();
  for (const [list, key] of Object.entries(PAGE_KEYS)) query[key] = overview[list].page;
  query.resource = overview.heat_map.resource;  // The service chooses only the first time.
  showState(paused ? 'Paused' : 'Live', empty ? 'empty' : 'cluster', warningIn(overview));
  show('totals', [
    counted(totals.servers, 'server'), totals.queues > 0 && counted(totals.queues, 'queue'),
    counted(totals.frameworks, 'framework'), counted(totals.tasks, 'task'),
    `policy ${totals.policy}`, `revision ${exact(totals.revision)}`
  ].filter(Boolean).join(' · '));
  if (query.framework) showDetail(overview);
  if (empty) return;
  for (const part
           of [showQueues, showAnswers, showFrameworks, showCalendar, showHeatMap, showDevices,
               showDomains, showCharts, showChanges])
    part(overview);
}

function showSignIn(refusal) {
  show('sign-in-error', token.get() ? `The service refused that token: ${refusal}.` : '');
  token.forget();
  shownTime = null;
  show('totals');
  byId('detail').close();
  showState('Not signed in', 'sign-in');
  byId('token').focus();
}

function showDisconnected() {
  const kept = shownTime !== null && !byId('cluster').hidden;
  const age = kept ? `This is how it was at ${clock(shownTime)}. ` : '';
  showState(
      'Disconnected', kept ? 'cluster' : null, `The service does not answer. ${age}Trying again.`);
}

function refreshIn(milliseconds) {
  clearTimeout(timer);
  timer = setTimeout(refresh, milliseconds);
}

async function refresh() {
  clearTimeout(timer);
  const request = ++latestRequest;
  const reply = await get('overview', query).catch((error) => error);
  if (request !== latestRequest) return;
  if (reply instanceof NotSignedIn) {
    showSignIn(reply.message);
    return;
  }
  if (reply instanceof Error || (!paused && !document.hidden)) refreshIn(REFRESH_MS);
  if (reply instanceof Error)
    showDisconnected();
  else
    showOverview(reply);
}

function followAddress() {
  if (fromAddress('queue') !== query.queue) {
    Object.assign(
        query,
        {queue: fromAddress('queue'), queue_search: '', queue_filter: '', queue_page: 0, page: 0});
    byId('queue-search').value = byId('queue-filter').value = '';
  }
  query.framework = fromAddress('framework');
  show('detail-name', query.framework);
  show('detail-body');
  if (!query.framework)
    byId('detail').close();
  else if (!byId('detail').open)
    byId('detail').showModal();
  refresh();
}

function ask(change, delay = 0) {
  Object.assign(query, change);
  ++latestRequest;  // An answer on its way is to the old question.
  refreshIn(delay);
}

const on = (id, event, handler) => byId(id).addEventListener(event, handler);

on('search', 'input', ({target}) => ask({search: target.value.trim(), page: 0}, TYPING_MS));
on('queue-search', 'input',
   ({target}) => ask({queue_search: target.value.trim(), queue_page: 0}, TYPING_MS));
on('queue-filter', 'change', ({target}) => ask({queue_filter: target.value, queue_page: 0}));
on('queue-resource', 'change', refresh);
for (const [list, key] of Object.entries(PAGE_KEYS)) {
  on(`${list}-previous`, 'click', () => ask({[key]: Math.max(0, query[key] - 1)}));
  on(`${list}-next`, 'click', () => ask({[key]: query[key] + 1}));
}
for (const menu of ['resource', 'domain-resource'])
  on(menu, 'change', ({target}) => ask({resource: target.value}));
on('label', 'change', ({target}) => ask({label: target.value, domain_page: 0}));
on('pause', 'click', () => {
  paused = !paused;
  show('pause', paused ? 'Resume' : 'Pause');
  refresh();
});
on('close', 'click', () => byId('detail').close());
on('detail', 'click', ({target}) => target === byId('detail') && target.close());
on('detail', 'close', () => {
  if (!byId('sign-in').hidden || byId('detail').open) return;  // A link outlives signing in.
  query.framework = '';
  const rest = fragmentWith('framework', '');
  history.replaceState(null, '', rest ? `#${rest}` : location.pathname);
});
on('sign-in', 'submit', (event) => {
  event.preventDefault();
  token.set(byId('token').value.trim());
  byId('token').value = '';
  followAddress();
});
on('sign-out', 'click', () => {
  token.forget();
  location.reload();
});
document.addEventListener('keydown', (event) => {
  const search = SEARCH_KEYS.get(event.key);
  if (!search || event.ctrlKey || event.metaKey || event.target.matches('input, select')) return;
  event.preventDefault();
  byId(search).focus();
});
document.addEventListener('visibilitychange', () => {
  if (!document.hidden && !paused && byId('sign-in').hidden) refresh();
});
matchMedia('(prefers-color-scheme: dark)').addEventListener('change', refresh);
window.addEventListener('hashchange', followAddress);
followAddress();
