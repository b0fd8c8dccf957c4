// The browser's side of `ColumnTable`.

const UNIT_NAMES = { "": "Automatic", degC: "°C", degF: "°F", "W/m2": "W/m²", "kW/m2": "kW/m²" };

const element = (name, properties = {}, ...children) => {
  const made = Object.assign(document.createElement(name), properties);
  made.append(...children);
  return made;
};

function menu(ariaLabel, choices, value, onChoice) {
  const options = choices.map(([choice, label]) => new Option(label, choice, false, choice === value));
  return element("select", { ariaLabel, onchange: ({ target }) => onChoice(target.value) }, ...options);
}

function render({ model, el }) {
  el.classList.add("plr-columns");

  function draw() {
    const { roles, units, columns = [] } = model.get("table");
    const focused = el.contains(document.activeElement) && document.activeElement.ariaLabel;
    const row = (name, content) =>
      element("tr", {}, ...columns.map((column) => element(name, { className: column.role ? "plr-used" : "" }, content(column))));
    const role = ({ name, role }) =>
      menu(`Role of ${name}`, [["", "Not used"], ...roles], role, (role) => model.send({ column: name, role }));
    const unit = ({ name, role, unit }) => {
      if (!units[role]) return "";
      const choices = [...new Set(["", ...units[role], unit])].map((choice) => [choice, UNIT_NAMES[choice] ?? choice]);
      return menu(`Unit of ${name}`, choices, unit, (unit) => model.send({ column: name, unit }));
    };
    const head = element("thead", {}, row("td", role), row("td", unit), row("th", ({ name }) => name));
    const body = (columns[0]?.cells ?? []).map((_, index) => row("td", ({ cells }) => cells[index] ?? ""));
    el.replaceChildren(columns.length ? element("table", {}, head, element("tbody", {}, ...body)) : "");
    [...el.querySelectorAll("select")].find((select) => select.ariaLabel === focused)?.focus({ preventScroll: true });
  }

  model.on("change:table", draw);
  model.on("msg:custom", draw);
  draw();
}

export default { initialize: ({ model }) => void keepListening(model), render };
