// The report page: plays back the recorded frames, and seeks within them.

class Timeline {
  /** @param {Frame[]} frames */
  constructor(frames) {
    this.frames = frames;
    this.end_s = frames[frames.length - 1].time_s;
    /** @type {Parts[]} For each frame, the values that it replaced, for seeking backwards. */
    this.replaced = [];
    /** @type {Parts} */
    const latest = {};
    for (const {parts} of frames) {
      this.replaced.push(Object.fromEntries(Object.keys(parts).map((key) => [key, latest[key]])));
      Object.assign(latest, parts);
    }
    this.whole = new Scene();
    for (const [key, value] of Object.entries(latest)) this.whole.set(key, value);
    /** The number of frames that have been applied to the displayed scene. */
    this.shown = 0;
    this.time_s = 0;
    this.animation = 0;
    this.slider = /** @type {HTMLInputElement} */ (byId('scrub'));
    this.slider.max = String(this.end_s);
    this.events = this.whole.events().map((event) => ({event, row: eventRow(event)}));
  }

  /** @param {number} time_s */
  seek(time_s) {
    const {frames} = this;
    this.time_s = Math.min(Math.max(time_s, 0), this.end_s);
    /** @type {Parts} */
    const changes = {};
    while (this.shown < frames.length && frames[this.shown].time_s <= this.time_s) {
      Object.assign(changes, frames[this.shown++].parts);
    }
    while (this.shown > 1 && frames[this.shown - 1].time_s > this.time_s) {
      Object.assign(changes, this.replaced[--this.shown]);
    }
    for (const [key, value] of Object.entries(changes)) display.scene.set(key, value);
    if (Object.keys(changes).length) display.show();
    this.slider.value = String(this.time_s);
    setText('clock', `${clockText(this.time_s)} / ${clockText(this.end_s)}`);
    for (const {event, row} of this.events) {
      row.classList.toggle('future', Math.min(event.time_s, this.end_s) > this.time_s);
    }
  }

  pause() {
    cancelAnimationFrame(this.animation);
    this.animation = 0;
    setText('play', 'Play');
  }

  play() {
    const pace = /** @type {HTMLSelectElement} */ (byId('pace'));
    if (this.time_s >= this.end_s) this.seek(0);
    let last_ms = performance.now();
    const step = () => {
      const now_ms = performance.now();
      this.seek(this.time_s + Number(pace.value) * Math.min(now_ms - last_ms, 500) / 1000);
      last_ms = now_ms;
      if (this.time_s < this.end_s) this.animation = requestAnimationFrame(step);
      else this.pause();
    };
    setText('play', 'Pause');
    step();
  }

  listen() {
    const toggle = () => this.animation ? this.pause() : this.play();
    byId('play').onclick = toggle;
    this.slider.oninput = () => this.seek(Number(this.slider.value));
    byId('chart').onclick = ({offsetX}) => this.seek(display.chart.timeAt(offsetX));
    byId('fit-chart').onclick = ({offsetX}) => this.seek(display.fitChart.timeAt(offsetX));
    for (const {event, row} of this.events) row.onclick = () => this.seek(event.time_s);
    for (const control of [this.slider, display.canvas]) {
      control.onkeydown = ({key}) => {
        if (key === ' ') toggle();
      };
    }
  }
}

/** @param {Singles['summary']} summary */
function showSummary(summary) {
  if (!summary) return;
  const [label] = labelOf(summary.outcome);
  const reason = capitalised(summary.reason || label);
  const rest = reason.startsWith(label) ? reason.slice(label.length) : `: ${summary.reason}`;
  byId('outcome').append(make('b', '', label), `${rest}.`);
  showFigures('summary', {
    Duration: clockText(summary.duration_s),
    Explored: `${summary.explored_m2.toFixed(1)} m²`,
    Driven: `${summary.distance_m.toFixed(1)} m`,
    Plans: String(summary.plans),
    Collisions: summary.collisions?.toString(),
    Coverage: percentText(summary.coverage),
    'Map fit': percentText(summary.map_fit ?? undefined),
  });
}

const timeline = new Timeline(JSON.parse(byId('frames').textContent ?? ''));
display.whole = timeline.whole;
showSetup(timeline.whole.has);
showWarnings(timeline.whole.has.warnings);
showSummary(timeline.whole.has.summary);
byId('events').append(...timeline.events.map(({row}) => row));
timeline.listen();
timeline.seek(Infinity);
