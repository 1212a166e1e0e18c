// Wires the page: controls change the address, and the address decides what is shown.

import { showCompare, USUAL } from "./compare.js";
import { complete } from "./completion.js";
import { byId, chooseColours, element, fill, notice, tinted } from "./dom.js";
import { listenForKeys } from "./keyboard.js";
import { showRow } from "./row.js";
import { showSchema } from "./schema.js";
import { showSearch } from "./search.js";
import { ask, Pane } from "./server.js";
import { address, go, link, NEW_QUERY, readState } from "./state.js";

const LISTED_TABLES = 60;

const input = byId("q");
const selects = [...document.querySelectorAll("select")];
let shownQuery = "";
let isFresh = false;

input.form.addEventListener("submit", (event) => {
  event.preventDefault();
  const { view } = readState();
  isFresh = true;
  go(address({ ...NEW_QUERY, q: input.value.trim(), view: view === "compare" ? view : "" }));
});

const settings = await ask("page/settings").catch((error) => {
  fill(byId("failure"), notice(error.message, "error"));
  throw error;
});
const usual = { ...USUAL, max_size: settings.size };

chooseColours(settings.tables);
setUpControls();
complete(input, byId("suggestions"), settings.max_k);
listenForKeys(input);
addEventListener("popstate", show);
show();

function setUpControls() {
  const option = (value, text = value) => element("option", { value }, String(text));
  const sizes = Array.from({ length: settings.max_size }, (_, at) => at + 1);
  const rankers = () => [option("", "its own"), settings.rankers.map((name) => option(name))];
  const algorithms = () =>
    Object.entries(settings.algorithms).map(([label, names]) =>
      element("optgroup", { label }, names.map((name) => option(name))),
    );
  const choices = {
    max_size: () => sizes.map((size) => option(size, `at most ${size}`)),
    ranking: () => settings.rankers.map((name) => option(name === "default" ? "" : name, name)),
    left: algorithms,
    right: algorithms,
    left_ranking: rankers,
    right_ranking: rankers,
  };
  for (const select of selects) {
    const name = select.dataset.state;
    if (name in choices) fill(select, choices[name]());
    select.onchange = () => go(address({ [name]: select.value, reading: "" }));
  }
  const tables = settings.tables.slice(0, LISTED_TABLES).sort().map((name) => {
    const anchor = tinted(element("a", { className: "table" }, name), name);
    return link(anchor, { ...NEW_QUERY, q: name, view: "" });
  });
  fill(byId("tables"), tables, settings.tables.length > LISTED_TABLES && "…");
  fill(byId("title"), settings.title);
}

function show() {
  const state = readState();
  const { q = "" } = state;
  const view = ["compare", "schema"].includes(state.view) ? state.view : "search";
  if (q !== shownQuery) input.value = shownQuery = q;
  document.title = [q, settings.title, "cnsearch"].filter(Boolean).join(" · ");
  for (const select of selects) {
    select.value = state[select.dataset.state] ?? usual[select.dataset.state] ?? "";
  }
  if (state.match || state.max_size || state.ranking) byId("options").open = true;
  for (const tab of document.querySelectorAll("nav a")) {
    const name = tab.dataset.view;
    link(tab, { view: name === "search" ? "" : name }).ariaCurrent = name === view ? "page" : null;
  }
  const shown = view === "search" && !q ? "welcome" : `view-${view}`;
  for (const section of document.querySelectorAll("main > section")) {
    section.hidden = section.id !== shown;
  }
  Pane.stopHidden();
  if (view === "compare") showCompare(state, isFresh);
  else if (view === "schema") showSchema(settings);
  else if (q) showSearch(state, settings, isFresh);
  showRow(state, settings);
  isFresh = false;
}
