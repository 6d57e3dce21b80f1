// The side panel: status, statistics, stage timings, events and settings.

/** @type {Record<string, [label: string, tone: string]>} */
const STATES = {
  exploring: ['Exploring', 'busy'],
  goal: ['Going to a goal', 'busy'],
  searching: ['Finding its position', 'wary'],
  not_in_map: ['Not in this map', 'bad'],
  returning: ['Going home', 'busy'],
  paused: ['Paused', 'wary'],
  done: ['Done', 'good'],
  complete: ['Complete', 'good'],
  time_limit: ['Time limit', 'wary'],
  stopped: ['Stopped', 'wary'],
  interrupted: ['Interrupted', 'bad'],
  fault: ['Fault', 'bad'],
};

/** @param {string} state */
function labelOf(state) {
  return Object.keys(STATES).includes(state) ? STATES[state] : [capitalised(state), ''];
}

/**
 * @param {string} label
 * @param {string} tone
 */
function showState(label, tone) {
  setText('state', label);
  byId('state').className = `pill ${tone}`;
}

/** @param {number|undefined} fraction */
function percentText(fraction) {
  return fraction === undefined ? undefined : `${(100 * fraction).toFixed(1)} %`;
}

/**
 * @param {string} id
 * @param {Record<string, string|undefined>} figures those without a value are left out
 */
function showFigures(id, figures) {
  byId(id).replaceChildren(...Object.entries(figures).flatMap(([name, value]) =>
    value ? [make('div', '', make('dt', '', name), make('dd', '', value))] : []));
}

/** @param {Singles} has */
function statusRemark({about, status, mission, summary, localization}) {
  if (summary) return ['', ''];
  if (localization?.state === 'searching') {
    const {length} = localization.candidates;
    const fits = ['no place fits yet', 'one place fits so far'][length] ?? `${length} places fit`;
    const pause = mission?.state === 'paused' ? ' It is paused.' : '';
    return [`The robot does not know where it is; ${fits}.${pause}`, 'warning'];
  }
  if (status?.trespassing) {
    return ['The robot is on the wrong side of a zone. ' +
      'It may only take the shortest way back.', 'bad'];
  }
  if (mission?.state === 'paused' && mission.reason) {
    return [`Paused: ${mission.reason}.`, 'warning'];
  }
  if (about?.dry_run) return ['Dry run: the robot plans but does not drive.', 'warning'];
  if (status?.holding && !['paused', 'done'].includes(mission?.state ?? '')) {
    return [`Standing still: ${status.holding}.`, 'warning'];
  }
  return [mission?.reason ? `${capitalised(mission.reason)}.` : '', ''];
}

/** @param {Singles} has */
function stateOf({mission, goals, localization}) {
  if (mission?.state === 'done') return mission.outcome || 'done';
  if (localization && localization.state !== 'sure') return localization.state;
  return mission?.state === 'exploring' && goals?.places.length ? 'goal' : mission?.state;
}

/** @param {Singles} has */
function showStatus(has) {
  const {status, summary} = has;
  const state = stateOf(has);
  const [label, tone] =
    labelOf(summary?.outcome ?? state ?? (status?.pose ? 'mapping' : 'starting'));
  if (tone === 'good' && has.warnings?.length) showState(`${label}, with warnings`, 'wary');
  else showState(label, tone);
  const [remark, remarkTone] = statusRemark(has);
  setNotice('remark', remark, remarkTone);
  showFigures('figures', status ? {
    Time: clockText(status.time_s),
    Explored: `${status.explored_m2.toFixed(1)} m²`,
    Driven: `${status.distance_m.toFixed(1)} m`,
    Speed: status.drives ? `${Math.abs(status.speed_mps).toFixed(2)} m/s` : undefined,
    Battery: status.battery_v ? `${status.battery_v.toFixed(1)} V` : undefined,
    Coverage: percentText(status.coverage),
  } : {});
}

/** @param {Singles['warnings']} warnings */
function showWarnings(warnings = []) {
  byId('warning-box').hidden = !warnings.length;
  byId('warnings').replaceChildren(...warnings.map(({code, text}) =>
    make('li', '', `${capitalised(text)}.`, make('small', '', code))));
}

/** @param {Singles['path']} path */
function showPlan(path) {
  byId('plan').hidden = !path?.line.length;
  if (!path) return;
  // A replacement optimiser does not have to report lengths or gains.
  const lengthText = (/** @type {number} */ length_m) =>
    length_m ? `${length_m.toFixed(2)} m` : '–';
  const gainText = (/** @type {number} */ gain) =>
    path.gain || path.route_gain ? gain.toFixed(gain < 100 ? 1 : 0) : '–';
  setText('route-length', lengthText(path.route_length_m));
  setText('path-length', lengthText(path.length_m));
  setText('route-gain', gainText(path.route_gain));
  setText('path-gain', gainText(path.gain));
}

/** @param {Stage} stage */
function stageRow([name, alive, mean_ms, worst_ms, load_percent, skipped, dropped]) {
  const notes = [!alive && 'silent', skipped && `${skipped} skipped`, dropped && `${dropped} bad`];
  const cells = [[name, ...notes.filter(Boolean)].join(', '), `${mean_ms.toFixed(2)} ms`,
    `${worst_ms.toFixed(1)} ms`, `${load_percent.toFixed(1)} %`];
  return make('tr', !alive ? 'bad' : dropped ? 'wary' : '',
    ...cells.map((text) => make('td', '', text)));
}

/** @param {Stage[]} stages */
function showStages(stages) {
  const reversePipeline = ['base_d', 'optimizer_d', 'planner_d', 'mapper_d', 'lidar_d'];
  const inOrder =
    [...stages].sort(([a], [b]) => reversePipeline.indexOf(b) - reversePipeline.indexOf(a));
  byId('stage-rows').replaceChildren(...inOrder.map(stageRow));
}

/** @param {RunEvent} event */
function eventRow({time_s, stage, level, text}) {
  const tone = ['warning', 'error'].includes(level) ? level : '';
  return make('li', tone, make('time', '', clockText(time_s)),
    make('span', '', text, make('small', '', stage)));
}

/** @param {Singles} has */
function showSetup({about, settings = []}) {
  document.title = about ? `${about.title} – gradex` : 'gradex';
  setText('title', about?.title ?? '');
  const changedFirst = [...settings].sort((a, b) => Number(b.changed) - Number(a.changed));
  byId('settings').replaceChildren(...changedFirst.map(({key, value, changed}) =>
    make('div', changed ? 'changed' : '', make('dt', '', key), make('dd', '', value))));
}
