// The schema as a picture, whose tables can be chosen.

import { byId, count, fill } from "./dom.js";
import { Pane } from "./server.js";
import { address, go, NEW_QUERY } from "./state.js";

const pane = new Pane(byId("schema"));

export function showSchema({ tables, foreign_keys }) {
  fill(
    byId("schema-summary"),
    `${count(tables.length, "table")} and ${count(foreign_keys, "foreign key")}. `,
    "An arrow leads to the table that is referred to, and is dashed if its key was inferred. ",
    "Point at a table to see its columns, or choose it to see its rows.",
  );
  pane.show("page/schema", {}, ({ svg }) => {
    // The server builds this with an XML writer, which escapes the names. It holds no cell.
    const picture = new DOMParser().parseFromString(svg, "image/svg+xml").documentElement;
    picture.setAttribute("role", "group");
    for (const box of picture.querySelectorAll(".box")) {
      const open = () => go(address({ ...NEW_QUERY, view: "", q: box.dataset.name }));
      box.setAttribute("tabindex", 0);
      box.setAttribute("role", "link");
      box.addEventListener("click", open);
      box.addEventListener("keydown", (event) => event.key === "Enter" && open());
    }
    return picture;
  });
}
