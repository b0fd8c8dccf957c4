// The browser's side of `FleetTable`. Cells are set as text, never as HTML.

const PAGE = 100;
const BRUSHES = ["area", "band"]; // selections of the overview chart

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function formatted(value, decimals) {
  if (value === null) return "–";
  if (decimals === null) return value;
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return value.toLocaleString("en", digits).replace("-", "−");
}

// Blanks come last in both directions.
function comparison(field, sign) {
  const texts = new Intl.Collator("en", { numeric: true });
  const blank = (row) => row[field] === null || row[field] === "";
  return (a, b) =>
    blank(a) - blank(b) || sign * (typeof a[field] === "string" ? texts.compare(a[field], b[field]) : a[field] - b[field]);
}

// The chart draws a wild rate at its edge, so a brush that reaches the edge takes that rate too.
function isBrushed(row, brushes, drawn) {
  const point = drawn.get(row.name) ?? { ...row, shown: row.plr };
  return Object.values(brushes).every((ranges) =>
    Object.entries(ranges).every(
      ([field, ends]) => point[field] !== null && point[field] >= Math.min(...ends) && point[field] <= Math.max(...ends),
    ),
  );
}

function render({ model, el }) {
  let rows = [], order, shown = PAGE, view, drawn = new Map(), brushes = {};
  const search = element("input", { type: "text", placeholder: "Search", ariaLabel: "Search the systems" });
  const count = element("span", { className: "plr-hint", role: "status" });
  const [head, body] = [element("tr"), element("tbody")];
  const scroller = element("div", { className: "plr-scroller" }, element("table", {}, element("thead", {}, head), body));
  el.classList.add("plr-fleet-table");
  el.append(element("div", { className: "plr-fleet-search" }, search, count), scroller);

  const alignment = (decimals) => (decimals === null ? "" : "plr-number");

  function pick(name) {
    model.send({ pick: name });
    el.scrollIntoView({ behavior: "smooth" }); // the workbench opens below the table
  }

  function heading([field, title, decimals]) {
    const cell = element("th", { className: alignment(decimals) }, element("button", { textContent: title }));
    cell.onclick = () => {
      order = { field, sign: order?.field === field ? -order.sign : 1 };
      for (const other of head.children) other.ariaSort = null;
      cell.ariaSort = order.sign > 0 ? "ascending" : "descending";
      restart();
    };
    return cell;
  }

  function line(row) {
    const cells = model.get("columns").map(([field, , decimals]) => {
      const text = formatted(row[field], decimals);
      return element("td", { className: alignment(decimals), title: text }, field === "name" ? element("button", {}, text) : text);
    });
    const made = element("tr", { onclick: () => pick(row.name) }, ...cells);
    made.dataset.name = row.name;
    return made;
  }

  function mark() {
    for (const row of body.children) row.classList.toggle("plr-picked", row.dataset.name === model.get("picked"));
  }

  function draw() {
    const wanted = search.value.trim().toLowerCase();
    const matches = (row) => Object.values(row).some((cell) => typeof cell === "string" && cell.toLowerCase().includes(wanted));
    const chosen = rows.filter((row) => isBrushed(row, brushes, drawn) && matches(row));
    if (order) chosen.sort(comparison(order.field, order.sign));
    body.replaceChildren(...chosen.slice(0, shown).map(line));
    count.textContent = `${formatted(chosen.length, 0)} of ${formatted(rows.length, 0)} systems`;
    mark();
  }

  function restart() {
    [shown, scroller.scrollTop] = [PAGE, 0];
    draw();
  }

  function load() {
    const columns = model.get("columns");
    if (head.children.length !== columns.length) {
      order = undefined;
      head.replaceChildren(...columns.map(heading));
    }
    rows = JSON.parse(model.get("rows"));
    restart();
  }

  function follow({ detail, target }) {
    if (!detail || !el.closest(".plr-fleet-browser")?.contains(target)) return;
    drawn = new Map(detail.data("systems").map((point) => [point.name, point]));
    if (detail !== view) {
      [view, brushes] = [detail, {}];
      view.addEventListener("click", (_, item) => item?.datum?.name !== undefined && pick(item.datum.name));
      for (const name of BRUSHES.filter((brush) => brush in view.getState().signals)) {
        view.addSignalListener(name, (_, ranges) => ((brushes[name] = ranges), restart()));
      }
    }
    restart();
  }

  search.oninput = restart;
  scroller.onscroll = () => {
    const isNearEnd = scroller.scrollTop + 2 * scroller.clientHeight > scroller.scrollHeight;
    if (isNearEnd && body.children.length === shown) (shown += PAGE), draw();
  };
  model.on("change:rows", load);
  model.on("change:picked", mark);
  document.addEventListener("plr-drawn", follow);
  load();
  return () => document.removeEventListener("plr-drawn", follow);
}

export default { initialize: ({ model }) => void keepListening(model), render };
