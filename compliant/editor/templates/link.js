// The link to the server, which holds the case: requests, the latest state, and the bar that shows it.
const byId = (id) => document.getElementById(id);
const link = (() => {
  const headers = { "X-Token": new URLSearchParams(location.search).get("token") };
  const listeners = [];
  const UNDER_WAY = { checking: "Checking", simulating: "Simulating", verifying: "Checking the limits of linear theory" };
  const ENDED = {
    done: "Up to date",
    faulty: "Mend the faults to get figures",
    cancelled: "Cancelled",
    waiting: `No faults. A case of over ${report.data.most_nodes.toLocaleString("en")} nodes runs when you ask`,
  };
  let state;
  let queue = Promise.resolve();
  let isLost = false;

  async function call(path, body) {
    const response = await fetch(path, { headers, ...(body && { method: "POST", body: JSON.stringify(body) }) });
    if (response.status === 403 || response.status >= 500) throw new Error(response.status);
    return response.json();
  }

  function tell(words, { isRefusal = false, offers = [] } = {}) {
    byId("notice").hidden = !words;
    byId("notice").classList.toggle("refusal", isRefusal);
    byId("notice").firstElementChild.textContent = words;
    for (const button of byId("notice").querySelectorAll("button")) button.hidden = !offers.includes(button.id);
  }

  // One thing after another, so that no answer overtakes an earlier one.
  function inTurn(work) {
    const done = queue.then(work);
    queue = done.catch((error) => {
      isLost = true;
      tell("The editor does not answer. Look at its terminal. If it has ended, start it again: your changes come back.", { isRefusal: true });
      if (!(error instanceof TypeError && /fetch|load/i.test(error.message))) console.error(error);
    });
    return queue;
  }

  function showStatus({ progress: [task, done, total], unsaved }) {
    const isBusy = state.stage in UNDER_WAY;
    byId("stage-words").textContent = isBusy ? `${UNDER_WAY[state.stage]}${task === "Checking" ? "" : `: ${task}`}` : ENDED[state.stage];
    Object.assign(byId("progress"), { hidden: !isBusy, max: Math.max(total, 1), value: done });
    if (total < 2) byId("progress").removeAttribute("value");
    byId("cancel").hidden = !isBusy;
    byId("run").hidden = isBusy;
    byId("unsaved").hidden = !unsaved;
  }

  async function refresh(isOutdated = false) {
    const status = await call("/status");
    if (isLost) tell("");
    isLost = false;
    if (isOutdated || status.serial !== state?.serial) {
      state = await call("/state");
      if (state.drawing !== report.data.drawing) return location.reload();
      byId("undo").disabled = !state.can_undo;
      byId("redo").disabled = !state.can_redo;
      for (const listener of listeners) await listener(state);
    }
    showStatus(status);
  }

  // A request may be a function, which is called at its turn. `onAnswer` may deal with a refusal itself, and then returns true.
  const act = (request, onAnswer = () => false) =>
    inTurn(async () => {
      const answer = await call("/action", typeof request === "function" ? request() : request);
      const offers = request.action === "save" && answer.error ? ["download", answer.cure] : [];
      tell(onAnswer(answer) ? "" : (answer.error ?? answer.notice), { isRefusal: Boolean(answer.error), offers });
      await refresh(request.action === "save"); // which starts no run, but may remove marks of guesses
    });

  for (const action of ["undo", "redo", "cancel", "reload"]) byId(action).addEventListener("click", () => act({ action }));

  byId("download").addEventListener("click", async () => {
    const href = URL.createObjectURL(new Blob([await call("/text")], { type: "application/toml" }));
    report.element("a", { href, download: report.data.file }).click();
  });

  // In a field that holds what the case holds, undo is the editor's and not the browser's.
  const isTyping = ({ target }) => target.matches('input:not([type="radio"], [type="checkbox"])') && target.value !== target.dataset.text;
  addEventListener("keydown", (event) => {
    const key = (event.ctrlKey || event.metaKey) && !event.altKey && event.key.toLowerCase();
    const button = key === "s" ? "save" : !isTyping(event) && { z: event.shiftKey ? "redo" : "undo", y: "redo" }[key];
    if (!button) return;
    event.preventDefault();
    byId(button).click();
  });

  function start() {
    tell(report.data.notice);
    let due = 0;
    let isAsking = false;
    setInterval(async () => {
      if (isAsking || (!(state?.stage in UNDER_WAY && !isLost) && performance.now() < due)) return;
      isAsking = true;
      await inTurn(() => refresh());
      [isAsking, due] = [false, performance.now() + 1000];
    }, 80);
  }

  return { start, call, act, inTurn, tell, isTyping, state: () => state, onState: (listener) => listeners.push(listener) };
})();
