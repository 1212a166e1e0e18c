// Answers, each drawn as its rows joined in a tree.

import { count, element, notice, spans, tinted } from "./dom.js";
import { link } from "./state.js";

export function drawResults({ answers, warnings, stats, complete, loose_note }, action = null) {
  const time = stats.seconds < 1 ? `${Math.ceil(stats.seconds * 1000)} ms` : `${stats.seconds.toFixed(1)} s`;
  const found = answers.length ? count(answers.length, "answer") : "No answers";
  const cost = `in ${time}, with ${count(stats.statements, "statement")}`;
  const items = answers.map(drawAnswer);
  const list = (isLoose) =>
    element("ol", { className: "answers" }, items.filter((_, at) => answers[at].is_loose === isLoose));
  return [
    element(
      "div",
      { className: "summary" },
      element("p", { role: "status" }, element("b", {}, found), complete ? " " : " so far ", cost),
      action?.button,
    ),
    action?.panel,
    warnings.map((warning) => notice(warning)),
    list(false),
    loose_note && element("section", { className: "loose" }, element("h2", {}, loose_note), list(true)),
  ];
}

function drawAnswer(answer, place) {
  const sql = disclosure("SQL", () => drawSql(answer.sql));
  const why = disclosure(answer.score.toFixed(2), () => drawWhy(answer.why));
  why.button.title = "The score. Choose it to see its parts.";
  why.button.ariaLabel = `Score ${answer.score.toFixed(2)}`;
  const item = element(
    "li",
    { className: "answer" },
    element("span", { className: "place" }, String(place + 1)),
    drawBranch(answer.tree),
    element("div", { className: "actions" }, why.button, sql.button),
    why.panel,
    sql.panel,
  );
  item.dataset.id = answer.id;
  return item;
}

function drawBranch({ row, note, below }) {
  const joins = below.map((branch) =>
    element(
      "li",
      {},
      element("span", { className: "edge" }, branch.edge && element("span", {}, branch.edge)),
      drawBranch(branch),
    ),
  );
  const box = drawRow(row);
  if (note) {
    box.classList.add(note);
    box.append(element("span", { className: "note" }, note));
  }
  return element("div", { className: "branch" }, box, below.length && element("ul", {}, joins));
}

export function drawRow(row) {
  const box = element("a", { className: "row" }, rowParts(row));
  return link(tinted(box, row.table), { table: row.table, key: row.key });
}

export function rowParts({ name, label, details }) {
  const detail = (line) => element("span", { className: "detail" }, spans(line));
  return [
    element("span", { className: "table" }, spans([name])),
    label.length && element("bdi", { className: "label" }, spans(label)),
    details.length && element("span", { className: "details" }, details.map(detail)),
  ];
}

/** A button, and the panel that it opens. `draw` may return a promise. */
export function disclosure(text, draw) {
  const panel = element("div", { className: "panel", hidden: true });
  const button = element("button", { className: "quiet", ariaExpanded: "false" }, text);
  button.onclick = async () => {
    panel.hidden = !panel.hidden;
    button.ariaExpanded = String(!panel.hidden);
    if (panel.hidden) return;
    try {
      panel.replaceChildren(await draw());
    } catch (error) {
      panel.replaceChildren(notice(error.message, "error"));
    }
  };
  return { button, panel };
}

export function drawSql(sql) {
  const code = element("pre", {}, `${sql};`);
  const copy = element("button", { className: "quiet copy", ariaLive: "polite" }, "Copy");
  copy.onclick = async () => {
    try {
      await navigator.clipboard.writeText(code.textContent);
      copy.textContent = "Copied";
    } catch {
      // Only HTTPS and localhost have the clipboard's API.
      getSelection().selectAllChildren(code);
      copy.textContent = document.execCommand("copy") ? "Copied" : "Selected";
    }
    setTimeout(() => (copy.textContent = "Copy"), 2000);
  };
  return element("div", { className: "sql" }, copy, code);
}

function drawWhy(parts) {
  const signed = (score) => `${score < 0 ? "−" : "+"}${Math.abs(score).toFixed(2)}`;
  const lines = parts.map(([reason, score]) => [element("dt", {}, signed(score)), element("dd", {}, reason)]);
  return element("dl", { className: "why" }, lines);
}
