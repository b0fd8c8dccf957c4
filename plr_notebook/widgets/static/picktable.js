// The browser's side of `PickTable`.

const STEPS = { ArrowDown: 1, ArrowUp: -1 };

function render({ model, el }) {
  el.classList.add("plr-picktable");
  el.tabIndex = 0;

  function pick(position) {
    model.set("value", Math.min(Math.max(position, 0), model.get("rows").length - 1));
    model.save_changes();
  }

  function fill(row, name, cells) {
    cells.forEach((textContent, column) => {
      const className = model.get("numeric").includes(column) ? "plr-number" : "";
      row.append(Object.assign(document.createElement(name), { textContent, className }));
    });
    return row;
  }

  function mark() {
    const rows = el.querySelectorAll("tbody tr");
    rows.forEach((row, position) => (row.ariaSelected = position === model.get("value")));
    const row = rows[model.get("value")];
    if (!row) return;
    // Only the table scrolls: scrollIntoView would move the notebook too.
    const highest = row.offsetTop - el.querySelector("thead").offsetHeight;
    el.scrollTop = Math.min(Math.max(el.scrollTop, row.offsetTop + row.offsetHeight - el.clientHeight), highest);
  }

  function draw() {
    const table = Object.assign(document.createElement("table"), { role: "grid" });
    fill(table.createTHead().insertRow(), "th", model.get("header"));
    const body = table.createTBody();
    model.get("rows").forEach((cells, position) => (fill(body.insertRow(), "td", cells).onclick = () => pick(position)));
    el.replaceChildren(table);
    mark();
  }

  el.addEventListener("keydown", (event) => {
    if (!STEPS[event.key]) return;
    event.preventDefault();
    pick(model.get("value") + STEPS[event.key]);
  });
  el.dataset.lmSuppressShortcuts = "true"; // else the arrow keys would move between the notebook's cells
  model.on("change:rows", draw);
  model.on("change:value", mark);
  draw();
}

export default { initialize: ({ model }) => void keepListening(model), render };
