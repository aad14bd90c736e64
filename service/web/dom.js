// Building blocks. Text only ever enters the page as text nodes, so a label from a file can't become markup.

/** @returns {any} Each caller knows which kind of element it asks for. */
export const byId = (id) => document.getElementById(id);

/** An element with these properties. Children may be nested lists; false and null are skipped. */
export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.flat(Infinity).filter((child) => child !== false && child != null));
  return node;
}

export const button = (label, onclick, className = "") =>
  element("button", { type: "button", onclick, className }, label);

export const hint = (...children) => element("p", { className: "hint" }, children);

export const card = (title, ...children) =>
  element("section", { className: "card" }, element("h3", {}, title), children);

/** A name from the user's file. It may be long, or run from right to left. */
export const label = (name) => element("bdi", { title: name }, name);

/** The titles of the folds that the user has opened, which stay open in the next answer. */
const opened = new Set();

/** A section that shows only its title and a few words, the `gist`, until it is opened. */
export function fold(title, gist, ...children) {
  const summary = element(
    "summary",
    {},
    element("strong", {}, title),
    " ",
    element("span", { className: "hint" }, gist),
  );
  const body = element("div", { className: "stack" }, children);
  const folded = element("details", { className: "fold", open: opened.has(title) }, summary, body);
  summary.onclick = () => (folded.open ? opened.delete(title) : opened.add(title));
  return folded;
}

/** A box that scrolls on its own, by keyboard too. */
const scroller = (name, child) =>
  element("div", { className: "scroller", tabIndex: 0, role: "group", ariaLabel: name }, child);

export function table(name, headings, rows) {
  const head = element(
    "tr",
    {},
    headings.map((heading) => element("th", { scope: "col" }, heading)),
  );
  const body = rows.map((cells) =>
    element(
      "tr",
      {},
      cells.map((cell) => element("td", {}, cell)),
    ),
  );
  return scroller(name, element("table", {}, element("thead", {}, head), element("tbody", {}, body)));
}

/** Names and values. A pair without a value is skipped. */
export function facts(className, pairs) {
  const given = pairs.filter(([, value]) => value != null && value !== "");
  const item = ([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value));
  return element("dl", { className }, given.map(item));
}

/** A bar that fills `share` of its track. */
export function bar(share, className = "") {
  const fill = element("span", { className });
  fill.style.width = `${100 * share}%`;
  return element("span", { className: "bar" }, fill);
}

export function announce(text) {
  byId("announcement").textContent = text;
}
