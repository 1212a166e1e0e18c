// Shortcuts. Everything can also be reached with Tab.

const STEPS = { ArrowDown: 1, ArrowUp: -1 };

export function listenForKeys(input) {
  document.addEventListener("keydown", (event) => {
    const { key, target } = event;
    if (event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey) return;
    if (key === "/" && !target.matches("input, select")) {
      document.querySelector("dialog").close();
      input.focus();
      input.select();
    } else if (key in STEPS && !event.isComposing && (target === input || target.matches(".row, h2"))) {
      const within = target.closest("dialog") ?? document.querySelector("main > section:not([hidden])");
      const stops = [input, ...within.querySelectorAll(".row")];
      stops[Math.max(0, stops.indexOf(target)) + STEPS[key]]?.focus();
    } else {
      return;
    }
    event.preventDefault();
  });
}
