// Two algorithms side by side, and which answers only one of them has.

import { drawResults } from "./answers.js";
import { byId, count, element, fill } from "./dom.js";
import { Pane } from "./server.js";
import { parameters } from "./state.js";

export const USUAL = { left: "auto", right: "gtf" };

const panes = { left: new Pane(byId("left")), right: new Pane(byId("right")) };
let turns = 0;
let shownQuery = "";

export async function showCompare(state, isFresh) {
  const turn = ++turns;
  const { q, k, max_size, match } = state;
  const query = parameters({ q, k, max_size, match });
  if (query !== shownQuery) panes.right.stop(); // its new request waits for the left side's reply
  shownQuery = query;
  if (isFresh) Object.values(panes).forEach((pane) => pane.clear());
  fill(byId("overlap"), q ? "Searching…" : "Type a query to run it with two algorithms.");
  if (!q) return Object.values(panes).forEach((pane) => pane.clear());
  const replies = [];
  // One after the other, or each would slow the other's clock.
  for (const [side, pane] of Object.entries(panes)) {
    const choice = { algorithm: state[side] ?? USUAL[side], ranking: state[`${side}_ranking`] };
    replies.push(await pane.show("page/answers", { q, k, max_size, match, ...choice }, drawResults));
    if (turn !== turns || pane.node.closest("[hidden]")) return;
  }
  const [left, right] = replies.map((reply) => reply?.answers.map((answer) => answer.id));
  markAbsent(panes.left, right, "right");
  markAbsent(panes.right, left, "left");
  if (!left || !right) return fill(byId("overlap"), "Choose another algorithm or ranker.");
  const both = left.filter((id) => right.includes(id)).length;
  const rest = `; ${left.length - both} only on the left, ${right.length - both} only on the right.`;
  const caution = replies.some((reply) => !reply.complete) && " A limit cut a search short.";
  fill(byId("overlap"), element("b", {}, `${count(both, "answer")} in both lists`), rest, caution);
}

function markAbsent(pane, others, otherSide) {
  for (const answer of pane.node.querySelectorAll(".answer")) {
    answer.querySelector(".verdict")?.remove();
    if (!others) continue;
    const place = others.indexOf(answer.dataset.id) + 1;
    const className = `verdict ${place ? "faint" : "alone"}`;
    const text = place ? `${otherSide}: no. ${place}` : "only here";
    answer.querySelector(".actions").append(element("span", { className }, text));
  }
}
