// Elements are built from nodes and never from markup, so that users' text stays text.

/** An element. `spec` is a tag with classes ("p.note"). Absent attributes and children are left out. */
export function el(spec, ...content) {
  const [tag, ...classes] = spec.split(".");
  const node = document.createElement(tag);
  if (classes.length) node.className = classes.filter(Boolean).join(" ");
  const attributes = content[0]?.constructor === Object ? content.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (isPresent(value)) node.setAttribute(name, value === true ? "" : value);
  }
  return fill(node, content);
}

export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter(isPresent));
  return node;
}

const isPresent = (value) => value != null && value !== false && value !== "";

export const note = (...text) => el("p.note", text);
export const empty = (...text) => el("p.empty", text);
export const link = (href, ...text) => el("a", { href }, text);
export const button = (text, onclick, attributes) => el("button", { type: "button", onclick, ...attributes }, text);

/** A panel. `title` is text, or text followed by the panel's own controls. */
export function card(title, ...content) {
  const [heading, ...tools] = [title].flat();
  return el("section.card", heading && el("header", el("h2", heading), tools), content);
}

const SIGNS = { good: "✓", warn: "!", bad: "✕", over: "▲", plain: "–" };

/** A verdict, with a sign and words as well as a colour. */
export const badge = (tone, text) => el(`span.badge.${tone}`, el("i", { "aria-hidden": "true" }, SIGNS[tone]), text);

/** Pairs of a name and a value. Those with no value are left out. */
export function facts(pairs) {
  const known = pairs.filter((pair) => pair && isPresent(pair[1]));
  return el(
    "dl.facts",
    known.map(([name, value]) => el("div", el("dt", name), el("dd", value))),
  );
}

/** A row of headline numbers: `{value, label, tone, href}`. */
export function headlines(items) {
  const headline = ({ value, label, tone, href }) =>
    el(
      `${href ? "a" : "div"}.${tone || ""}`,
      { href },
      el("b", tone && el("i", SIGNS[tone]), value),
      el("span", label),
    );
  return el("div.headlines", items.filter(Boolean).map(headline));
}

/** A labelled drop-down. An option is a text, or `[value, text]`. */
export function choice(label, options, chosen, onChoose) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  const select = el(
    "select",
    { "data-focus": label, "aria-label": label, onchange: () => onChoose(pairs[select.selectedIndex][0]) },
    pairs.map(([value, text]) => el("option", { selected: value === chosen }, text)),
  );
  return el("label.field", el("span", label), select);
}

export function toggle(label, checked, onToggle) {
  const onchange = (event) => onToggle(event.target.checked);
  return el("label.toggle", el("input", { type: "checkbox", "data-focus": label, checked, onchange }), label);
}

export function download(name, text, type) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
