// Making elements. Text always goes in as a text node, so a cell is never markup.

export const byId = (id) => document.getElementById(id);

/** `properties` are the element's own. Children that are false or null are left out. */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  fill(made, ...children);
  return made;
}

export function fill(parent, ...children) {
  parent.replaceChildren(...children.flat(Infinity).filter(Boolean));
}

/** The server sends a styled text as pairs of text and style. */
export function spans(line) {
  return line.map(([text, style]) => {
    if (style === "match") return element("mark", {}, text);
    return style === "faint" ? element("span", { className: "faint" }, text) : text;
  });
}

export function count(number, noun) {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
}

export function notice(text, kind = "warning") {
  return element("p", { className: `notice ${kind}`, role: kind === "error" ? "alert" : "note" }, text);
}

const hues = new Map();

/** Steps of the golden angle keep the first tables, which are the most joined, furthest apart. */
export function chooseColours(tables) {
  tables.forEach((table, place) => hues.set(table, (255 + place * 137.5) % 360));
}

export function tinted(node, table) {
  node.style.setProperty("--hue", hues.get(table) ?? 0);
  return node;
}
