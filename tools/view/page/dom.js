// Small DOM helpers. Text is always inserted as text, never as HTML.

/** @param {string} id */
function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {string} id */
function buttonById(id) {
  return /** @type {HTMLButtonElement} */ (byId(id));
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {...(Node|string)} children
 */
function make(tag, className, ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

/**
 * Skips unchanged text, so that a selection survives and screen readers do not repeat it.
 * @param {string} id
 * @param {string} text
 */
function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

/**
 * Sets the text of a notice, and hides the notice if the text is empty.
 * @param {string} id
 * @param {string} text
 * @param {string} tone
 */
function setNotice(id, text, tone = '') {
  setText(id, text);
  byId(id).hidden = !text;
  byId(id).className = tone;
}

/** @param {HTMLCanvasElement} canvas */
function penOf(canvas) {
  return /** @type {Pen} */ (canvas.getContext('2d'));
}

/**
 * Clears the canvas and returns a context that draws in CSS pixels at full screen resolution.
 * @param {HTMLCanvasElement} canvas
 */
function freshPen(canvas, width = canvas.clientWidth, height = canvas.clientHeight) {
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) {
    canvas.width = across;
    canvas.height = down;
  }
  const pen = penOf(canvas);
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.lineJoin = pen.lineCap = 'round';
  return pen;
}

/** @param {number} time_s */
function clockText(time_s) {
  const whole = Math.round(time_s);
  const [minutes, rest] = [Math.floor(whole / 60), String(whole % 60).padStart(2, '0')];
  if (minutes < 60) return `${minutes}:${rest}`;
  return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, '0')}:${rest}`;
}

/** @param {string} text */
function capitalised(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/**
 * The largest of 1, 2, 5, 10, 20... that is not above `limit`.
 * @param {number} limit
 */
function roundBelow(limit) {
  const unit = 10 ** Math.floor(Math.log10(limit));
  return Number((unit * ([5, 2].find((step) => step * unit <= limit) ?? 1)).toPrecision(1));
}
