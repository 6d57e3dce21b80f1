// The live page: polls the server for changes, and sends it the user's commands.

const POLL_MS = 200;
const RETRY_MS = 1000;
/** A response that stalls for this long counts as a lost connection. */
const TIMEOUT_MS = 3000;
/** After a large response the next poll is delayed, to keep the average data rate below this. */
const MAX_BYTES_PER_S = 80000;
const POSE_TIMEOUT_S = 3;
const TOAST_MS = 6000;
const GOAL_ANSWER_MS = 10000;

const session = {run: '', version: 0, over: false, toastTimer: 0, goalId: '', goalTimer: 0};
const zoneEditor = new ZoneEditor((kind, polygons) => post(kind, JSON.stringify(polygons)));
const placePicker = new PlacePicker((kind, place) =>
  kind === 'goto' ? sendGoal(place) : post(kind, place));
const handControl = new HandControl((command) => ask('drive', command), (error) => {
  showError(error, 'No answer, so the robot has stopped.');
  return error instanceof Refusal && !session.over;
});

/** An error response. Its message is the server's explanation. */
class Refusal extends Error {}

/**
 * @param {string} route
 * @param {Record<string, string>} query
 * @param {RequestInit} options
 */
async function request(route, query = {}, options = {}) {
  const token = new URLSearchParams(location.search).get('token');
  const url = `${route}?${new URLSearchParams(token ? {...query, token} : query)}`;
  const abort = new AbortController();
  let timer = setTimeout(() => abort.abort(), TIMEOUT_MS);
  const response = await fetch(url, {...options, signal: abort.signal});
  // The timeout restarts with each chunk, so that a large map can load over a slow link.
  const chunks = [];
  for (const reader = response.body?.getReader(); reader;) {
    clearTimeout(timer);
    timer = setTimeout(() => abort.abort(), TIMEOUT_MS);
    const {value} = await reader.read();
    if (!value) break;
    chunks.push(value);
  }
  clearTimeout(timer);
  const body = new Blob(chunks);
  if (!response.ok) throw new Refusal(capitalised(await body.text()));
  return body;
}

/**
 * @param {unknown} error
 * @param {string} fallback the text to show if the server gave no reason
 */
function showError(error, fallback) {
  setNotice('toast', error instanceof Refusal ? error.message : fallback);
  clearTimeout(session.toastTimer);
  session.toastTimer = setTimeout(() => setNotice('toast', ''), TOAST_MS);
}

/**
 * @param {string} route
 * @param {string} body
 */
async function post(route, body = '') {
  try {
    await request(route, {}, {method: 'POST', body});
    setNotice('toast', '');
    return true;
  } catch (error) {
    showError(error, 'No answer: the robot may not have received that command.');
    return false;
  }
}

/**
 * Posts a command, and returns the reply.
 * @param {string} route
 * @param {string} body
 */
async function ask(route, body) {
  return (await (await request(route, {}, {method: 'POST', body})).text()).trim();
}

/** @param {string} place */
async function sendGoal(place) {
  try {
    session.goalId = await ask('goto', place);
  } catch (error) {
    showError(error, 'No answer: the robot may not have received that goal.');
    return false;
  }
  setNotice('toast', '');
  clearTimeout(session.goalTimer);
  session.goalTimer =
    setTimeout(() => showError(undefined, 'The planner has not taken the goal.'), GOAL_ANSWER_MS);
  return true;
}

/** @param {Singles['goals']} goals */
function showGoalAnswer(goals) {
  if (!goals || goals.answers !== session.goalId) return;
  session.goalId = '';
  clearTimeout(session.goalTimer);
  if (goals.refusal) showError(undefined, `The robot cannot go there: ${goals.refusal}.`);
}

async function saveMap() {
  try {
    const href = URL.createObjectURL(await request('map.zip'));
    Object.assign(make('a', ''), {href, download: 'map.zip'}).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  } catch (error) {
    showError(error, 'No answer, so the map was not saved.');
  }
}

/** Stop stays enabled while the connection is down, because the command might still arrive. */
function enableButtons() {
  const {mission, status} = display.scene.has;
  const steerable = !session.over && Boolean(status?.drives);
  const state = steerable ? mission?.state ?? 'unknown' : 'done';
  const held = status?.holding === 'paused';
  const enabled = {
    'pause': !['paused', 'done'].includes(state),
    'resume': state !== 'done' && (held || !['exploring', 'returning'].includes(state)),
    // After `complete`, the planner may resume exploring on its way home unless it is sent home.
    'home': state === 'returning' ? mission?.outcome === 'complete' : state !== 'done',
    'stop': !session.over,
    'goto': state !== 'done',
    'drive': state !== 'done',
    'draw-keep_out': steerable && display.scene.shows('map'),
    'draw-boundary': steerable && display.scene.shows('map'),
  };
  for (const [id, on] of Object.entries(enabled)) buttonById(id).disabled = !on;
  byId('resume').classList.toggle('primary', state === 'paused');
  const searching = display.scene.isSearching() && !session.over;
  byId('searching').hidden = !searching;
  if (placePicker.kind === 'hint' && !searching) placePicker.start(undefined);
  if (handControl.isOpen && state === 'done') handControl.open(false);
  const hindrance = status?.holding.replace(/^(paused|driven by hand(, but )?)/, '');
  setNotice('hand-note', capitalised(hindrance ?? ''));
}

/** @param {Update} update */
function applyUpdate({run, version, over, quiet_s, parts}) {
  const fresh = run !== session.run;
  if (fresh) display.scene = new Scene();
  Object.assign(session, {run, version, over});
  const {scene} = display;
  for (const [key, value] of Object.entries(parts)) scene.set(key, value);
  if (fresh) showSetup(scene.has);
  if (parts.warnings) showWarnings(scene.has.warnings);
  if (parts.zones && scene.has.zones) zoneEditor.list(scene.has.zones);
  if (fresh || Object.keys(parts).some((key) => key.startsWith('event:'))) {
    byId('events').replaceChildren(...scene.events().reverse().map(eventRow));
  }
  showGoalAnswer(scene.has.goals);
  display.show();
  enableButtons();
  document.body.classList.remove('lost');
  if (over) {
    if (scene.has.mission?.state !== 'done') showState('Ended', 'wary');
    setNotice('banner', 'The run is over. Its folder has the map and report.html.');
  } else {
    const silence = `No new position for ${clockText(quiet_s)}`;
    setNotice('banner', quiet_s < POSE_TIMEOUT_S ? '' : silence, 'wary');
  }
}

/** @param {unknown} error */
function showConnectionLost(error) {
  const refused = error instanceof Refusal;
  if (session.over && !refused) return;
  handControl.release();
  document.body.classList.add('lost');
  showState('No connection', 'bad');
  setNotice('banner',
    refused ? error.message : 'Connection lost; the mission continues. Reconnecting…', 'bad');
}

async function poll() {
  let wait_ms = RETRY_MS;
  try {
    const body = await request('state', {run: session.run, since: String(session.version)});
    applyUpdate(JSON.parse(await body.text()));
    wait_ms = Math.max(POLL_MS, 1000 * body.size / MAX_BYTES_PER_S);
  } catch (error) {
    showConnectionLost(error);
  }
  setTimeout(poll, wait_ms);
}

for (const command of ['pause', 'resume', 'home', 'stop']) {
  byId(command).onclick = () => post(command);
}
byId('own-map').onclick = () => {
  display.tool?.start(undefined);
  showOwnMap(!display.scene.prefersOwn);
};
byId('download').onclick = saveMap;
poll();
