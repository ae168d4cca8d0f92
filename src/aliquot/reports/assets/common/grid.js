// A grid of linked cells with fixed headings. It is one stop for the Tab key, and the arrows move within it.

import { button, el, fill } from "common/dom.js";
import { whole } from "common/format.js";

const CELLS_AT_A_TIME = 1200;
const MOVES = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };

/**
 * Rows and columns are `{title, detail, href}`. `cell(row, column)` gives `{content, tone, href, label}` or nothing.
 * The element has `choose(rowIndex, columnIndex)`.
 */
export function grid({ corner, rows, columns, cell }) {
  const heading = ({ title, detail, href }) => [
    href ? el("a", { href, tabindex: -1 }, title) : title,
    detail && el("small", detail),
  ];
  const head = el(
    "tr",
    el("th", corner),
    columns.map((column) => el("th", { scope: "col" }, heading(column))),
  );
  const body = el("tbody");
  const more = el("div.more");
  const node = el("div.scroll", el("table.grid", el("thead", head), body), more);
  const rowsAtATime = Math.max(24, Math.floor(CELLS_AT_A_TIME / columns.length));
  let chosen = null;

  function drawCell(row, column) {
    const { content, tone = "", href, label } = cell(row, column) ?? {};
    return el(`td.${tone}`, href && el("a", { href, title: label, tabindex: -1 }, content));
  }

  function extendTo(length) {
    for (const row of rows.slice(body.rows.length, length)) {
      const title = el("th", { scope: "row", title: row.title }, heading(row));
      body.append(
        el(
          "tr",
          title,
          columns.map((column) => drawCell(row, column)),
        ),
      );
    }
    const left = rows.length - body.rows.length;
    fill(more, left > 0 && button(`Show more (${whole(left)} left)`, () => extendTo(body.rows.length + rowsAtATime)));
  }

  function anchorAt(row, column) {
    if (row >= body.rows.length) extendTo(row + rowsAtATime);
    return body.rows[row]?.cells[column + 1]?.firstChild;
  }

  node.choose = (row, column) => {
    chosen?.removeAttribute("aria-current");
    chosen?.setAttribute("tabindex", -1);
    chosen = (row >= 0 && column >= 0 && anchorAt(row, column)) || null;
    chosen?.setAttribute("aria-current", "true");
    (chosen ?? body.querySelector("td a"))?.setAttribute("tabindex", 0);
    if (chosen) reveal(node, chosen, head.offsetHeight, head.cells[0].offsetWidth);
  };

  body.addEventListener("keydown", (event) => {
    const move = MOVES[event.key];
    const from = event.target.closest("td");
    if (!move || !from || event.altKey) return;
    event.preventDefault();
    let [row, column] = [from.parentNode.sectionRowIndex, from.cellIndex - 1];
    do {
      row += move[0];
      column += move[1];
      if (row < 0 || row >= rows.length || column < 0 || column >= columns.length) return;
    } while (!anchorAt(row, column));
    anchorAt(row, column).focus({ preventScroll: true });
    location.replace(anchorAt(row, column).href);
  });

  node.addEventListener("scroll", () => {
    const isNearEnd = node.scrollTop > 0 && node.scrollHeight - node.scrollTop < 1.5 * node.clientHeight;
    if (isNearEnd && body.rows.length < rows.length) extendTo(body.rows.length + rowsAtATime);
  });

  extendTo(rowsAtATime);
  return node;
}

/** Scroll the box, and not the page, until the item is clear of the box's fixed headings. */
export function reveal(box, item, headHeight = 0, headWidth = 0) {
  const [outer, inner] = [box.getBoundingClientRect(), item.getBoundingClientRect()];
  const shift = (before, after) => (before < 0 ? before : Math.min(before, Math.max(0, after)));
  box.scrollTop += shift(inner.top - outer.top - headHeight, inner.bottom - outer.top - box.clientHeight);
  box.scrollLeft += shift(inner.left - outer.left - headWidth, inner.right - outer.left - box.clientWidth);
}
