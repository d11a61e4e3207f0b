// The dashboard's entry: it picks the view, and keeps it up to date.
import { markup, type Content } from '../../report/html/markup.js';
import type { BenchState, Job, LiveFrames, LiveState } from '../schemas.js';
import { benchCards, showBenches, showFrames, wireBenchCards } from './benches.js';
import { api, ApiError, attempt, element, show } from './browser.js';
import { historyCard, runPage, showRuns, wireHistoryCard } from './runs.js';
import { trendsPage } from './trends.js';

/** Others write runs too, such as the nightly job. */
const REFRESH_MS = 30_000;
const RECONNECT_MS = 3000;

interface View {
  content: Content;
  wire?: () => void;
}

/** Aborted when the view is left. */
let current = new AbortController();

function follow(signal: AbortSignal, onState: (state: LiveState) => void): void {
  const events = new EventSource('/api/events?frames=true');
  signal.addEventListener('abort', () => events.close());
  events.addEventListener('state', ({ data }) => onState(JSON.parse(data) as LiveState));
  events.addEventListener('frames', ({ data }) => showFrames(JSON.parse(data) as LiveFrames));
  events.onopen = () => (element('link').hidden = true);
  events.onerror = () => {
    element('link').hidden = false;
    // A browser does not reconnect an event stream after an HTTP error, so this retries.
    events.close();
    setTimeout(() => signal.aborted || follow(signal, onState), RECONNECT_MS);
  };
}

async function overview(signal: AbortSignal): Promise<View> {
  const [campaigns, benches] = await Promise.all([api<{ id: string }[]>('campaigns'), api<BenchState[]>('benches')]);
  let jobs: Job[] = [];
  let lastOutline: string | undefined;
  const refresh = (): Promise<void> => showRuns(jobs);
  const onState = (state: LiveState): void => {
    showBenches(state);
    jobs = state.jobs;
    const outline = state.jobs.map((job) => job.progress?.cases ?? job.endedAt).join();
    if (outline !== lastOutline) attempt(refresh);
    lastOutline = outline;
  };
  const wire = (): void => {
    wireBenchCards();
    wireHistoryCard(refresh);
    follow(signal, onState);
    const timer = setInterval(() => attempt(refresh), REFRESH_MS);
    signal.addEventListener('abort', () => clearInterval(timer));
  };
  return { content: [markup`<div id="day"></div>`, benchCards(campaigns, benches), historyCard()], wire };
}

function signIn(): View {
  const content = markup`<form class="card sign-in" id="sign-in"><h2>This bench needs its token</h2><div class="row">
    <label>Token<input id="token" type="password" autocomplete="current-password" required></label>
    <button class="main">Sign in</button></div></form>`;
  const submit = async (): Promise<void> => {
    await api('session', 'POST', {}, element<HTMLInputElement>('token').value.trim()).catch((error: Error) => {
      throw error instanceof ApiError && error.status === 401 ? new Error('That is not the token.') : error;
    });
    await openView();
  };
  const wire = (): void => {
    element('sign-in').onsubmit = (event) => {
      event.preventDefault();
      attempt(submit);
    };
  };
  return { content, wire };
}

async function load(path: string, query: URLSearchParams, signal: AbortSignal): Promise<View> {
  try {
    if (path === '#/trends') return await trendsPage(query);
    return path === '#/run' ? { content: await runPage(query.get('id') ?? '') } : await overview(signal);
  } catch (error) {
    if (error instanceof ApiError && error.status === 401) return signIn();
    throw error;
  }
}

async function openView(): Promise<void> {
  current.abort();
  const { signal } = (current = new AbortController());
  const [path = '', query] = (location.hash || '#/').split('?');
  for (const link of document.querySelectorAll<HTMLAnchorElement>('nav a')) {
    link.ariaCurrent = link.hash === path ? 'page' : null;
  }
  const { content, wire } = await load(path, new URLSearchParams(query), signal);
  if (signal.aborted) return;
  window.onresize = null;
  show('view', content);
  wire?.();
}

window.onhashchange = () => attempt(openView);
attempt(openView);
