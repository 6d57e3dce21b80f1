// Draws the occupancy grid as bitmaps with one pixel per cell. The grid is split into square
// blocks, and only the blocks that contain a tile are allocated.

const TILE_EDGE = 16;
const BLOCK_EDGE = 256;
const CELL_COLOURS = {unknown: '#d8dde4', free: '#ffffff', occupied: '#1c2430', contact: '#d600aa'};
const FRONTIER_COLOUR = '#10b3a3';

/**
 * Packs a colour into the 32-bit pixel format of ImageData.
 * @param {string} colour
 * @param {number} opacity
 */
function pixelOf(colour, opacity) {
  const channels = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
  return new Uint32Array(Uint8Array.of(...channels, 255 * opacity).buffer)[0];
}

/** For each bitmap, the pixel of each letter from 'a'; tiles.h gives their meaning. */
const PALETTES = {
  cells: Array.from({length: 25}, (_, letter) => letter < 8 ? 0 : pixelOf(
    [CELL_COLOURS.free, CELL_COLOURS.occupied, CELL_COLOURS.contact][(letter >> 3) - 1], 1)),
  boundariness: Array.from({length: 25}, (_, letter) =>
    pixelOf(FRONTIER_COLOUR, ((letter % 8) / 7) ** 1.5)),
};
/** @typedef {keyof typeof PALETTES} Bitmap */
const BITMAPS = /** @type {Bitmap[]} */ (Object.keys(PALETTES));

/** @param {string} runs */
function decodeRuns(runs) {
  const letters = new Uint8Array(TILE_EDGE * TILE_EDGE);
  let next = 0;
  for (const [, letter, count] of runs.matchAll(/([a-y])(\d*)/g)) {
    letters.fill(letter.charCodeAt(0) - 97, next, next += Number(count || 1));
  }
  return letters;
}

/** One bitmap of one block. Tiles are written to memory, and copied to the canvas for drawing. */
class Block {
  constructor() {
    this.image = new ImageData(BLOCK_EDGE, BLOCK_EDGE);
    this.pixels = new Uint32Array(this.image.data.buffer);
    this.canvas = Object.assign(make('canvas', ''), {width: BLOCK_EDGE, height: BLOCK_EDGE});
    this.dirty = false;
  }

  picture() {
    if (this.dirty) penOf(this.canvas).putImageData(this.image, 0, 0);
    this.dirty = false;
    return this.canvas;
  }
}

class Grid {
  constructor() {
    /** @type {Map<string, {x: number, y: number} & Record<Bitmap, Block>>} */
    this.blocks = new Map();
    /** @type {Map<string, Point>} The first cell of each tile that contains known cells. */
    this.known = new Map();
  }

  /**
   * @param {number} cellX
   * @param {number} cellY
   */
  blockAt(cellX, cellY) {
    const [x, y] = [cellX, cellY].map((cell) => Math.floor(cell / BLOCK_EDGE) * BLOCK_EDGE);
    const block = this.blocks.get(`${x},${y}`) ??
      {x, y, cells: new Block(), boundariness: new Block()};
    this.blocks.set(`${x},${y}`, block);
    return block;
  }

  /**
   * @param {string} key "X,Y", in tiles
   * @param {string} runs "" for a tile that is not known yet
   */
  setTile(key, runs) {
    const [x, y] = key.split(',').map((tile) => Number(tile) * TILE_EDGE);
    const block = this.blockAt(x, y);
    const letters = decodeRuns(runs);
    const corner = (BLOCK_EDGE - 1 - (y - block.y)) * BLOCK_EDGE + x - block.x; // y is up
    for (const bitmap of BITMAPS) {
      const [pixels, palette] = [block[bitmap].pixels, PALETTES[bitmap]];
      for (let i = 0; i < letters.length; i++) {
        const row = Math.floor(i / TILE_EDGE);
        pixels[corner - row * BLOCK_EDGE + i % TILE_EDGE] = palette[letters[i]];
      }
      block[bitmap].dirty = true;
    }
    if (/[i-y]/.test(runs)) this.known.set(key, [x, y]);
    else this.known.delete(key);
  }

  /**
   * @param {number} cell_m
   * @returns {Bounds|undefined}
   */
  bounds(cell_m) {
    let [x0, y0, x1, y1] = [Infinity, Infinity, -Infinity, -Infinity];
    for (const [x, y] of this.known.values()) {
      x0 = Math.min(x0, x * cell_m);
      y0 = Math.min(y0, y * cell_m);
      x1 = Math.max(x1, (x + TILE_EDGE) * cell_m);
      y1 = Math.max(y1, (y + TILE_EDGE) * cell_m);
    }
    return this.known.size ? {x0, y0, x1, y1} : undefined;
  }

  /**
   * @param {Pen} pen
   * @param {Camera} camera
   * @param {number} cell_m
   * @param {Bitmap} bitmap
   */
  draw(pen, camera, cell_m, bitmap) {
    // Snap to whole device pixels, or seams would show between the blocks.
    const snap = (/** @type {number} */ at) => Math.round(at * devicePixelRatio) / devicePixelRatio;
    const corner = (/** @type {number} */ x, /** @type {number} */ y) =>
      camera.toScreen([x * cell_m, y * cell_m]).map(snap);
    pen.imageSmoothingEnabled = camera.scale * cell_m * devicePixelRatio < 1.5;
    for (const block of this.blocks.values()) {
      const [left, top] = corner(block.x, block.y + BLOCK_EDGE);
      const [right, bottom] = corner(block.x + BLOCK_EDGE, block.y);
      if (right > 0 && bottom > 0 && left < camera.width && top < camera.height) {
        pen.drawImage(block[bitmap].picture(), left, top, right - left, bottom - top);
      }
    }
  }
}
