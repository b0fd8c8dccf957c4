// It is put before the code of each of our widgets.
//
// anywidget gives a widget two seconds to load its code. On a busy machine that is too short: the widget is drawn, but
// anywidget reports "Failed to initialize model" and drops every later message from the kernel. If that has happened,
// the messages are passed to ipywidgets' own handler instead, and the kernel is asked for what was missed.
async function keepListening(proxy) {
  const model = proxy.set({}); // the model itself, which anywidget wraps
  try {
    await model._handle_comm_msg?.({ content: { data: { method: "none" } } });
  } catch {
    const plainModel = Object.getPrototypeOf(Object.getPrototypeOf(model));
    model.comm.on_msg(plainModel._handle_comm_msg.bind(model));
    model.comm.send({ method: "request_state" }, {});
  }
}
