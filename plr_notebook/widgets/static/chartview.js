// The browser's side of `ChartView`.

const ASK_AGAIN_MS = 10_000;
const PATIENCE_MS = 60_000;
const DELAYED = "This chart is still waiting for the kernel. If the kernel is idle, run the cell again.";
const SHORTEST_DRAG_PX = 4;
const shared = (globalThis.plrVega ??= { askedAt: -Infinity });

// One chart asks its kernel for Vega, and the whole page uses the answer.
async function vegaEmbed(model, onDelay) {
  const since = performance.now();
  while (!shared.module) {
    if (performance.now() - since > PATIENCE_MS) onDelay();
    if (performance.now() - shared.askedAt > ASK_AGAIN_MS) {
      shared.askedAt = performance.now();
      model.send({ need: "vega" });
    }
    await new Promise((resume) => setTimeout(resume, 50));
  }
  return (await shared.module).embed;
}

// Vega cannot measure a box that is not on the page yet, so the width is given in pixels.
function fitted(spec, width) {
  if (spec.vconcat) return { ...spec, vconcat: spec.vconcat.map((part) => fitted(part, width)) };
  return spec.width === "container" ? { ...spec, width } : spec;
}

function themed(spec) {
  const style = getComputedStyle(document.body);
  const colour = (name, fallback) => style.getPropertyValue(name).trim() || fallback;
  const text = colour("--jp-ui-font-color1", "#222");
  const line = colour("--jp-border-color1", "#bbb");
  const labels = { labelColor: text, titleColor: text };
  const colours = {
    axis: { ...labels, domainColor: line, tickColor: line, gridColor: line, gridOpacity: 0.3 },
    legend: labels,
    header: labels,
    title: { color: text, subtitleColor: text },
    text: { color: text },
    style: { ink: { color: text } },
  };
  const config = { ...spec.config, background: "transparent" };
  for (const [part, values] of Object.entries(colours)) config[part] = { ...config[part], ...values };
  return { ...spec, config, background: "transparent" };
}

// The instant under the pointer, as the axis reads. Returns nothing if x is not time.
function timeAt(view, offsetX) {
  const name = ["x", "concat_0_x"].find((scale) => hasScale(view, scale));
  const scale = name && view.scale(name);
  if (!["time", "utc"].includes(scale?.type)) return undefined;
  const [left, right] = scale.range();
  const x = offsetX - view.origin()[0] - view.padding().left;
  const when = scale.invert(Math.min(Math.max(x, left), right));
  const shift = scale.type === "utc" ? 0 : when.getTimezoneOffset() * 60_000;
  return new Date(when - shift).toISOString().slice(0, 19);
}

function hasScale(view, name) {
  try {
    return Boolean(view.scale(name));
  } catch {
    return false;
  }
}

// A plain drag picks a period. It is caught before Vega sees it, which leaves Shift-drag for panning.
function pickPeriods(el, currentView, picked) {
  el.classList.add("plr-picks");
  el.addEventListener("pointerdown", (down) => {
    const view = currentView();
    const offset = (event) => event.clientX - el.getBoundingClientRect().left;
    if (down.button || down.shiftKey || !view || !timeAt(view, offset(down))) return;
    down.stopPropagation();
    const band = el.appendChild(Object.assign(document.createElement("div"), { className: "plr-band" }));
    const edges = (event) => [offset(down), offset(event)].sort((a, b) => a - b);
    const drag = new AbortController();
    const follow = (name, listener) => window.addEventListener(name, listener, { signal: drag.signal });
    const finish = () => (drag.abort(), band.remove());
    follow("pointermove", (move) => {
      const [from, to] = edges(move);
      Object.assign(band.style, { left: `${from}px`, width: `${to - from}px` });
    });
    follow("pointercancel", finish);
    follow("pointerup", (up) => {
      finish();
      const [from, to] = edges(up);
      if (to - from >= SHORTEST_DRAG_PX) picked([timeAt(view, from), timeAt(view, to)]);
    });
  }, { capture: true });
}

function initialize({ model }) {
  keepListening(model);
  model.on("msg:custom", (_, buffers) => {
    shared.module ??= import(URL.createObjectURL(new Blob(buffers, { type: "text/javascript" })));
  });
}

function render({ model, el }) {
  el.classList.add("plr-canvas");
  let chart, shownText, shownSpec, shownWidth, queue = Promise.resolve();

  async function draw() {
    const text = model.get("spec");
    const width = el.clientWidth;
    if (!width || (text === shownText && width === shownWidth)) return; // queued updates collapse into the newest
    [shownText, shownWidth] = [text, width];
    if (!text) return replace();
    const { spec: plain, tables } = JSON.parse(text);
    const spec = themed(fitted({ ...plain, height: model.get("height") || plain.height }, width));
    if (JSON.stringify(spec) === shownSpec) {
      for (const [name, rows] of Object.entries(tables)) chart.view.data(name, rows);
      await chart.view.resize().runAsync();
    } else {
      if (!chart) el.replaceChildren(Object.assign(document.createElement("div"), { className: "plr-waiting", textContent: "Drawing…" }));
      const box = document.createElement("div"); // drawn aside and then swapped in, so that no frame is blank
      const theme = document.body.dataset.jpThemeLight === "false" ? "dark" : "light";
      const options = { renderer: "canvas", actions: false, tooltip: { theme } };
      const embed = await vegaEmbed(model, () => el.querySelector(".plr-waiting")?.replaceChildren(DELAYED));
      replace(await embed(box, { ...spec, datasets: { ...spec.datasets, ...tables } }, options), box, JSON.stringify(spec));
    }
    el.dispatchEvent(new CustomEvent("plr-drawn", { bubbles: true, detail: chart?.view }));
  }

  function replace(next, content = "", spec = undefined) {
    chart?.finalize();
    [chart, shownSpec] = [next, spec];
    chart?.view.addEventListener("click", (_, item) => item?.datum?.pick >= 0 && model.send({ pick: item.datum.pick }));
    el.replaceChildren(content);
  }

  const update = () => (queue = queue.then(draw).catch((error) => replace(undefined, `Cannot draw the chart: ${error}`)));
  const sizes = new ResizeObserver(update);
  const themes = new MutationObserver(() => ((shownText = undefined), update()));
  sizes.observe(el);
  themes.observe(document.body, { attributeFilter: ["data-jp-theme-name"] });
  model.on("change:spec", update);
  if (model.get("picks_period")) pickPeriods(el, () => chart?.view, (period) => model.send({ period }));
  return () => {
    sizes.disconnect();
    themes.disconnect();
    chart?.finalize();
  };
}

export default { initialize, render };
