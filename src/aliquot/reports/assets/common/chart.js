// A chart that fits its width, explains its points to the pointer and the keyboard, and zooms.

import { button, el, fill, note } from "common/dom.js";
import { number } from "common/format.js";
import { legend } from "common/marks.js";

const REACH_PX = 28;
const LEAST_DRAG_PX = 6;

/** Long numbers on an axis take a prefix: 2.5M. */
export const tick = (value) => (Math.abs(value) >= 1e4 ? d3.format(".6~s")(value) : number(value, 6));

/**
 * `plot({width, zoom})` gives Observable Plot's options; `zoom` is the x range that was dragged out, if any.
 * `points` are `{x, y, tip: [lines], href}`. `decorate(svg)` runs after each drawing.
 * The element that is returned has `redraw()` and `zoomTo(range)`.
 */
export function chart({
  title,
  label = title,
  footnote,
  keys = [],
  height = 240,
  plot,
  points = [],
  zoomable,
  decorate,
}) {
  const tooltip = el("div.tooltip", { role: "status", hidden: true });
  const canvas = el("div");
  const reset = button("Reset zoom", () => figure.zoomTo(null), { class: "reset", hidden: true });
  const frame = el(
    "div.frame",
    { tabindex: points.length ? 0 : null, role: "group", "aria-label": label, style: `min-height:${height}px` },
    canvas,
    tooltip,
    reset,
  );
  const caption = (title || keys.length > 0) && el("figcaption", title && el("h3", title), legend(keys));
  const figure = el("figure.chart", caption, frame, footnote && note(footnote));
  let zoom = null;
  let width = 0;

  figure.redraw = () => {
    if (!width) return;
    const svg = Plot.plot(withDefaults(plot({ width, zoom }), { width, height, zoom }));
    for (const anchor of svg.querySelectorAll("a")) anchor.setAttribute("tabindex", -1);
    fill(canvas, svg);
    tooltip.hidden = true;
    if (zoomable) dragToZoom(svg, figure.zoomTo);
    decorate?.(svg);
  };
  figure.zoomTo = (range) => {
    zoom = range;
    reset.hidden = !range;
    figure.redraw();
  };
  new ResizeObserver(([{ contentRect }]) => {
    if (Math.floor(contentRect.width) === width) return;
    width = Math.floor(contentRect.width);
    requestAnimationFrame(figure.redraw);
  }).observe(frame);
  if (points.length) explainPoints(frame, tooltip, points, () => canvas.firstChild);
  return figure;
}

function withDefaults(options, { width, height, zoom }) {
  const numeric = (scale) => (["band", "point", "utc", "log"].includes(scale?.type) ? {} : { tickFormat: tick });
  const axis = { labelArrow: "none", tickSize: 3 };
  return {
    width,
    height,
    marginTop: 24,
    marginRight: 14,
    marginBottom: 36,
    marginLeft: 52,
    style: { fontFamily: "inherit", fontSize: "11px", overflow: "visible" },
    ...options,
    x: { ...axis, ...numeric(options.x), ...options.x, ...(zoom && { domain: zoom, nice: false }) },
    y: { ...axis, grid: true, nice: true, tickSize: 0, ...numeric(options.y), ...options.y },
  };
}

/** A bar's place is the middle of its band. */
const pixel = (scale, value) => scale.apply(value) + (scale.bandwidth ?? 0) / 2;

function explainPoints(frame, tooltip, points, currentSvg) {
  const ring = el("div.ring", { hidden: true });
  frame.append(ring);
  let current = null;
  let placedOn = null;
  let places = [];

  function placed() {
    const svg = currentSvg();
    if (svg && svg !== placedOn) {
      const [x, y] = [svg.scale("x"), svg.scale("y")];
      const [left, right] = d3.extent(x.range);
      placedOn = svg;
      places = points
        .map((point) => ({ point, left: pixel(x, point.x) + (point.shift?.(x) ?? 0), top: pixel(y, point.y) }))
        .filter((place) => place.left >= left - 1 && place.left <= right + 1 && Number.isFinite(place.top))
        .sort((a, b) => a.left - b.left);
    }
    return places;
  }

  function show(place) {
    current = place;
    tooltip.hidden = ring.hidden = !place;
    frame.classList.toggle("linked", Boolean(place?.point.href));
    if (!place) return;
    fill(
      tooltip,
      place.point.tip.filter(Boolean).map((line) => el("div", line)),
    );
    const left = Math.max(0, Math.min(place.left - tooltip.offsetWidth / 2, frame.clientWidth - tooltip.offsetWidth));
    const above = place.top - tooltip.offsetHeight - 12;
    tooltip.style.translate = `${left}px ${above < -20 ? place.top + 14 : above}px`;
    ring.style.translate = `${place.left}px ${place.top}px`;
  }

  function nearest(event) {
    const [left, top] = d3.pointer(event, frame);
    const distance = (place) => Math.hypot(place.left - left, place.top - top);
    const place = d3.least(placed(), distance);
    return place && distance(place) < REACH_PX ? place : null;
  }

  const follow = (place) => place?.point.href && location.assign(place.point.href);
  frame.addEventListener("pointermove", (event) => show(event.buttons ? null : nearest(event)));
  frame.addEventListener("pointerleave", () => show(null));
  frame.addEventListener("blur", () => show(null));
  frame.addEventListener("click", (event) => event.target.closest("a, button") || follow(nearest(event)));
  frame.addEventListener("keydown", (event) => {
    if (event.target !== frame) return;
    if (event.key === "Enter") follow(current);
    const all = placed();
    const at = all.indexOf(current);
    const next = { ArrowRight: at + 1, ArrowLeft: at < 0 ? all.length - 1 : at - 1, Home: 0, End: all.length - 1 };
    if (!(event.key in next)) return;
    event.preventDefault();
    show(all[next[event.key]] ?? current);
  });
}

function dragToZoom(svg, zoomTo) {
  const x = svg.scale("x");
  const [top, bottom] = d3.extent(svg.scale("y").range);
  const band = d3.select(svg).classed("zoomable", true).append("rect").attr("class", "band");
  const span = (event) => d3.extent([event.subject.x, event.x]);
  const drag = d3
    .drag()
    .container(svg)
    .touchable(false) // a finger scrolls the page
    .clickDistance(LEAST_DRAG_PX)
    .on("drag", (event) => {
      const [left, right] = span(event);
      band
        .attr("x", left)
        .attr("width", right - left)
        .attr("y", top)
        .attr("height", bottom - top);
    })
    .on("end", (event) => {
      const [left, right] = span(event);
      band.attr("width", 0);
      if (right - left >= LEAST_DRAG_PX) zoomTo([+x.invert(left), +x.invert(right)]);
    });
  d3.select(svg)
    .call(drag)
    .on("dblclick", () => zoomTo(null));
}
