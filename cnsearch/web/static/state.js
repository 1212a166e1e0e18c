// All that is shown follows from the address, so a link, a reload and Back all work.

export function readState() {
  return Object.fromEntries(new URLSearchParams(location.search));
}

/** The address with these changes. An empty value removes the name. */
export function address(changes) {
  const query = parameters({ ...readState(), ...changes });
  return query ? `?${query}` : "./";
}

export function parameters(values) {
  return new URLSearchParams(Object.entries(values).filter(([, value]) => value)).toString();
}

export function go(target) {
  if (new URL(target, location).href !== location.href) history.pushState(null, "", target);
  dispatchEvent(new Event("popstate"));
}

/** A link that changes the state. It is followed in place, unless it is opened in a new tab. */
export function link(anchor, changes) {
  anchor.href = address(changes);
  anchor.onclick = (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    go(address(changes));
  };
  return anchor;
}

/** What a new query leaves behind. */
export const NEW_QUERY = { reading: "", k: "", table: "", key: "" };
