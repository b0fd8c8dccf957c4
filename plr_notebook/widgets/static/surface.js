// The browser's side of `Surface`.

const USUAL_LIMIT = 10 * 2 ** 20; // bytes that a Jupyter server takes unless told otherwise
const OLD_PICTURE =
  "The result that this notebook stores for its readers is older than the one on screen, since the page has been " +
  "reloaded. Run this cell again before you save the notebook.";

// ipywidgets does not tie a slider's handle to its label, so a screen reader would find it nameless.
function nameHandle({ target }) {
  const label = target.closest(".widget-slider")?.querySelector("label");
  if (label && target.matches(".noUi-handle")) target.setAttribute("aria-label", label.textContent);
}

// A slider's number can be typed over, and ipywidgets would read 0,25 as 0.
function takeDecimalComma({ target, key }) {
  const isDone = target.matches(".widget-readout") && (key === undefined || key === "Enter");
  if (isDone && /^\s*-?(0,\d+|\d*,(\d\d?|\d{4,}))\s*$/.test(target.textContent)) target.textContent = target.textContent.replace(",", ".");
  else if (isDone) target.textContent = target.textContent.replace(/^(.*,)/, "?$1"); // not a number, so the old one returns
}

// The kernel knows nothing of an upload until it has arrived, and empties the button's value when it has.
function showUpload(el, files) {
  const bytes = files.reduce((sum, file) => sum + file.size, 0);
  const warning = bytes > USUAL_LIMIT ? " If this never ends, the server refused it: give the file's path." : "";
  el.innerHTML = files.length ? '<div class="plr-busy" role="status"><span></span></div>' : "";
  el.querySelector("span")?.append(`Uploading ${(bytes / 1e6).toFixed(1)} MB…${warning}`);
}

// A tab that is opened for the first time brings further upload buttons.
function followUploads(el, model) {
  const uploads = new Map();
  const onUpload = (_, files) => showUpload(el, files);
  const follow = () => {
    for (const id of model.get("uploads").filter((id) => !uploads.has(id))) {
      uploads.set(id, model.widget_manager.get_model(id).then((upload) => upload.on("change:value", onUpload)));
    }
  };
  follow();
  model.on("change:uploads", follow);
  return () => uploads.forEach(async (upload) => (await upload).off("change:value", onUpload));
}

// JupyterLab updates a cell's picture only until the page is reloaded or the notebook is closed. After that the panel
// still works, but saving would keep the old picture.
function watchPicture(el, model) {
  const warning = Object.assign(document.createElement("div"), { className: "plr-notice plr-warning", role: "status" });
  warning.textContent = OLD_PICTURE;
  let wasOld = false;
  const timer = setInterval(() => {
    const picture = el.closest(".jp-OutputArea-child")?.nextElementSibling?.querySelector(".plr-still");
    const mark = model.get("pictured");
    const isOld = Boolean(picture && mark && !picture.classList.contains(mark));
    if (!isOld) warning.remove();
    else if (wasOld && !warning.isConnected) (el.parentElement.querySelector(".plr-headline") ?? el.parentElement).append(warning);
    wasOld = isOld; // an update may be on its way
  }, 1000);
  return () => clearInterval(timer);
}

export default () => {
  const onScreen = new Set(); // one panel can be displayed in several cells

  return {
    initialize({ model }) {
      keepListening(model);
      model.on("msg:custom", ({ download }, buffers) => {
        const link = Object.assign(document.createElement("a"), { download });
        link.href = URL.createObjectURL(new Blob(buffers));
        link.click();
        setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
      });
    },

    render({ model, el }) {
      el.classList.add("plr-surface");
      const stopFollowing = followUploads(el, model);
      const report = (seen) => {
        onScreen[seen ? "add" : "delete"](el);
        model.set("in_view", onScreen.size > 0);
        model.set("is_alive", true);
        model.save_changes();
      };
      const watcher = new IntersectionObserver((entries) => {
        el.parentElement?.addEventListener("focusin", nameHandle);
        for (const name of ["blur", "keydown"]) el.parentElement?.addEventListener(name, takeDecimalComma, { capture: true });
        report(entries.at(-1).isIntersecting);
      });
      watcher.observe(el);
      const stopWatching = watchPicture(el, model);
      return () => {
        stopFollowing();
        watcher.disconnect();
        stopWatching();
        report(false);
      };
    },
  };
};
