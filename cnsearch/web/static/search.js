// The answers to a query, with its readings as filters.

import { disclosure, drawResults, drawSql } from "./answers.js";
import { byId, element } from "./dom.js";
import { ask, Pane } from "./server.js";
import { link, parameters, readState } from "./state.js";

const results = new Pane(byId("results"));
const readings = new Pane(byId("readings"), { isQuiet: true });
let turns = 0;
let shownQuery = "";
let sqlController = new AbortController();

export async function showSearch({ q, k, max_size, match, ranking, reading }, settings, isFresh) {
  const turn = ++turns;
  if (isFresh) [results, readings].forEach((pane) => pane.forget());
  const query = { q, max_size, match, ranking };
  if (isFresh || parameters(query) !== shownQuery) readings.stop();
  shownQuery = parameters(query);
  markReading();
  await results.show("page/answers", { ...query, k, reading }, (reply) => {
    // The button that asked for the earlier answers' SQL goes with them.
    sqlController.abort();
    sqlController = new AbortController();
    return [
      drawResults(reply, reading && wholeSql({ ...query, reading })),
      drawMore(reply.answers.length, Number(k ?? settings.k), settings.max_k),
    ];
  });
  if (turn !== turns || results.node.closest("[hidden]")) return;
  await readings.show("page/readings", query, drawReadings);
  markReading();
}

function wholeSql(values) {
  const { signal } = sqlController;
  const draw = async () => drawSql((await ask("page/reading-sql", values, signal)).sql);
  return disclosure("SQL for all of this reading", draw);
}

function drawMore(shown, k, most) {
  if (shown < k) return null;
  if (k >= most) return element("p", { className: "faint" }, `This server gives at most ${most} answers.`);
  return link(element("a", { className: "more" }, "More answers"), { k: Math.min(3 * k, most) });
}

/** Readings that put the words in the same tables stand together, and differ in their joins. */
function drawReadings(found) {
  if (!found.length) return null;
  const filter = (id, text) => {
    const anchor = element("a", { className: "reading" }, text);
    anchor.dataset.id = id;
    return link(anchor, { reading: id, k: "" });
  };
  const groups = [...new Set(found.map(({ words }) => words))].map((words) => {
    const alike = found.filter((reading) => reading.words === words);
    if (alike.length === 1 && !alike[0].through) return element("li", {}, filter(alike[0].id, words));
    const ways = alike.map(({ id, through }) => filter(id, through ? `through ${through}` : "directly"));
    return element("li", {}, element("h3", {}, words), ways);
  });
  const all = element("li", {}, filter("", "All readings"));
  return [element("h2", {}, "Ways to read the query"), element("ul", {}, all, groups)];
}

function markReading() {
  for (const anchor of readings.node.querySelectorAll("a")) {
    anchor.ariaCurrent = anchor.dataset.id === (readState().reading ?? "") ? "true" : null;
  }
}
