// Driving by hand, with keys or a touch pad. The command is repeated for as long as the user holds
// the control, and the robot stops by itself when the repetitions end.

const DRIVE_PERIOD_MS = 100;
const DRIVE_TURN_RAD_S = 1;
/** Near an axis, the other axis counts as zero, so that a finger can drive straight. */
const PAD_DEAD_ZONE = 0.2;
/** @type {Record<string, Point>} Forward and left, by the position of the key. */
const DRIVE_KEYS = {
  KeyW: [1, 0], ArrowUp: [1, 0], KeyS: [-1, 0], ArrowDown: [-1, 0],
  KeyA: [0, 1], ArrowLeft: [0, 1], KeyD: [0, -1], ArrowRight: [0, -1],
};

class HandControl {
  /**
   * @param {(command: string) => Promise<string>} send returns a ticket for the next command
   * @param {(error: unknown) => boolean} failed reports an error, and says if it is worth going on
   */
  constructor(send, failed) {
    this.send = send;
    this.failed = failed;
    this.isOpen = this.isSending = false;
    /** @type {Set<string>} */
    this.keys = new Set();
    /** @type {Point|undefined} Forward and left, from -1 to 1, while the pad is held. */
    this.touch = undefined;
    byId('drive').onclick = () => this.open(!this.isOpen);
    this.listenToKeys();
    this.listenToPad(byId('pad'));
    // The page would not hear that a key is let go.
    addEventListener('blur', () => this.release());
    document.addEventListener('visibilitychange', () => this.release());
  }

  /** @param {boolean} isOpen */
  open(isOpen) {
    this.isOpen = isOpen;
    byId('hand').hidden = !isOpen;
    byId('drive').setAttribute('aria-pressed', String(isOpen));
    document.body.classList.toggle('driving', isOpen);
    this.release();
  }

  release() {
    this.keys.clear();
    this.touch = undefined;
    this.update();
  }

  listenToKeys() {
    addEventListener('keydown', (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey || event.key === 'Escape') this.release();
      else if (this.isOpen && event.code in DRIVE_KEYS) this.press(event);
    }, {capture: true});
    addEventListener('keyup', ({code}) => this.keys.delete(code) && this.update());
  }

  /** @param {KeyboardEvent} event */
  press(event) {
    event.preventDefault();
    event.stopPropagation(); // or the arrow keys would pan the map
    if (!event.repeat) this.keys.add(event.code);
    this.update();
  }

  /** @param {HTMLElement} pad */
  listenToPad(pad) {
    const follow = (/** @type {PointerEvent} */ {clientX, clientY}) => {
      const {left, top, width} = pad.getBoundingClientRect();
      const [ahead, aside] = [top - clientY, left - clientX].map((offset) => {
        const value = Math.max(-1, Math.min(1, (offset + width / 2) / (0.35 * width)));
        const beyond = Math.max(Math.abs(value) - PAD_DEAD_ZONE, 0);
        return Math.sign(value) * beyond / (1 - PAD_DEAD_ZONE);
      });
      this.touch = [ahead, aside];
      this.update();
    };
    pad.onpointerdown = (event) => {
      if (event.button) return;
      pad.setPointerCapture(event.pointerId);
      follow(event);
    };
    pad.onpointermove = (event) => this.touch && follow(event);
    pad.onpointerup = pad.onpointercancel = pad.onlostpointercapture = () => this.release();
    pad.oncontextmenu = (event) => event.preventDefault();
  }

  /** @returns {Point} forward and left, from -1 to 1 */
  wish() {
    const sum = (/** @type {number} */ axis) =>
      Math.sign([...this.keys].reduce((total, code) => total + DRIVE_KEYS[code][axis], 0));
    return this.touch ?? [sum(0), sum(1)];
  }

  update() {
    const [ahead, left] = this.wish();
    const reach = 75 / Math.max(1, Math.hypot(ahead, left));
    byId('knob').style.translate = `${-reach * left}% ${-reach * ahead}%`;
    if ((ahead || left) && !this.isSending) this.repeat();
  }

  command() {
    const [ahead, left] = this.wish();
    const limit = display.scene.has.settings?.find(({key}) => key === 'robot.wheel_speed_mps');
    return [ahead * Number(limit?.value ?? 0), left * DRIVE_TURN_RAD_S].join();
  }

  /** Only one command is on its way at a time, so none can pile up. The last one is a stop. */
  async repeat() {
    this.isSending = true;
    let ticket = '';
    for (let moving = true; moving;) {
      moving = this.wish().some(Boolean);
      const due = new Promise((resolve) => {
        setTimeout(resolve, ticket ? DRIVE_PERIOD_MS : 0);
      });
      try {
        ticket = await this.send(ticket && moving ? `${this.command()},${ticket}` : '0,0');
      } catch (error) {
        ticket = '';
        if (!this.failed(error)) this.release();
      }
      await due;
    }
    this.isSending = false;
    this.update();
  }
}
