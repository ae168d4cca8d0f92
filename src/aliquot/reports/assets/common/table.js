// A table that sorts, and shows long lists a part at a time.

import { button, el, empty, fill } from "common/dom.js";
import { naturally, whole } from "common/format.js";

const ROWS_AT_A_TIME = 150;

/**
 * A column is `{title, cell(row), sort(row), numeric, wrap}`; `sort` defaults to the cell's text.
 * One marked `optional` is left out where all of its cells are empty. The element has `choose(row)`, which marks
 * that row and gives its `tr`. Up and down arrows move between the rows' first links.
 */
export function table(allColumns, rows, { none = "None.", first = ROWS_AT_A_TIME } = {}) {
  if (!rows.length) return empty(none);
  const columns = allColumns.filter((column) => column && (!column.optional || rows.some(column.cell)));
  const kind = (column) => (column.numeric ? "numeric" : column.wrap ? "wrap" : "");
  const body = el("tbody");
  const more = el("div.more");
  let ordered = rows;
  let shown = first;
  let chosen = null;

  function draw() {
    const line = (row) =>
      el(
        "tr",
        { "aria-current": row === chosen && "true" },
        columns.map((c) => el(`td.${kind(c)}`, c.cell(row))),
      );
    fill(body, ordered.slice(0, shown).map(line));
    fill(more, shown < rows.length && button(`Show more (${whole(rows.length - shown)} left)`, showMore));
  }

  function showMore() {
    shown = Math.max(shown * 3, ROWS_AT_A_TIME);
    draw();
    more.firstChild?.focus({ preventScroll: true });
  }

  function sortBy(column, head) {
    const rising = head.ariaSort !== "ascending";
    for (const other of heads) other.ariaSort = null;
    head.ariaSort = rising ? "ascending" : "descending";
    const keyed = rows.map((row) => [column.sort ? column.sort(row) : textOf(column, row), row]);
    ordered = keyed.sort(([a], [b]) => compare(a, b, rising ? 1 : -1)).map(([, row]) => row);
    draw();
  }

  const heads = columns.map((column, i) =>
    el(
      `th.${kind(column)}`,
      { scope: "col" },
      button(column.title, () => sortBy(column, heads[i])),
    ),
  );
  const node = el("div.scroll", el("table.listing", el("thead", el("tr", heads)), body), more);
  node.choose = (row) => {
    const place = ordered.indexOf(row);
    body.querySelector("[aria-current]")?.removeAttribute("aria-current");
    chosen = row;
    if (place >= shown) {
      shown = place + ROWS_AT_A_TIME;
      draw();
    }
    body.rows[place]?.setAttribute("aria-current", "true");
    return body.rows[place];
  };
  body.addEventListener("keydown", (event) => {
    const line = event.target.closest("tr");
    const next = { ArrowDown: line.nextSibling, ArrowUp: line.previousSibling }[event.key]?.querySelector("a");
    if (!next) return;
    event.preventDefault();
    next.focus();
    if (chosen) location.replace(next.href);
  });
  draw();
  return node;
}

function textOf(column, row) {
  const text = el("span", column.cell(row)).textContent;
  return column.numeric ? Number.parseFloat(text.replace(/[,<>]/g, "")) : text;
}

/** Empty cells come last in either direction. */
function compare(a, b, direction) {
  const absent = (value) => value == null || value === "" || Number.isNaN(value);
  if (absent(a) || absent(b)) return absent(a) - absent(b);
  return direction * (typeof a === "string" ? naturally(a, b) : a - b);
}
