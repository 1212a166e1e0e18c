// One row with all its cells, and the rows that it joins.

import { drawRow, rowParts } from "./answers.js";
import { byId, element, tinted } from "./dom.js";
import { Pane } from "./server.js";
import { address, go, readState } from "./state.js";

const FIRST_ROWS = 6;
const HEADINGS = { out: "Refers to", in: "Referred to by", linked: "Linked to" };

const dialog = byId("row");
const body = new Pane(byId("row-body"));

dialog.addEventListener("close", () => {
  if (readState().table && !dialog.open) go(address({ table: "", key: "" }));
});
dialog.addEventListener("click", (event) => event.target === dialog && dialog.close());

export async function showRow({ table, key }, settings) {
  if (!table) {
    dialog.close();
    return body.clear();
  }
  if (!dialog.open) dialog.showModal();
  const load = (k) =>
    body.show("page/row", { table, key, k }, (reply) =>
      draw(reply, k < settings.max_k && (() => load(settings.max_k))),
    );
  await load(Math.min(FIRST_ROWS, settings.max_k));
  body.node.querySelector("h2")?.focus();
}

function draw({ row, cells, neighbours }, loadMore) {
  const heading = element("h2", { tabIndex: -1 }, rowParts({ ...row, details: [] }));
  const lines = cells.map(([name, text]) => [
    element("dt", {}, name),
    element("dd", { className: text === null ? "faint" : "", dir: "auto" }, text ?? "NULL"),
  ]);
  return [
    tinted(heading, row.table),
    element("dl", { className: "cells" }, lines),
    neighbours.map((group) => drawGroup(group, loadMore)),
    !neighbours.length && element("p", { className: "faint" }, "No other row joins this one."),
  ];
}

function drawGroup({ table, direction, how, rows, more }, loadMore) {
  const rest = loadMore
    ? element("button", { className: "quiet", onclick: loadMore }, "More")
    : element("span", { className: "faint" }, "and more");
  return element(
    "section",
    { className: "neighbours" },
    element("h3", {}, `${HEADINGS[direction]} `, element("b", {}, table), how && `, ${how}`),
    element("div", {}, rows.map(drawRow), more && rest),
  );
}
