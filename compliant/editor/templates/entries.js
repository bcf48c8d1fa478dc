// The station, the list of entries, and the form of the selected one.
const entries = (() => {
  const { element } = report;
  const GROUPS = { locator: "Locators", clamp: "Clamps", weld: "Welds", load: "Loads", measure: "Measures", part: "Parts", variation: "Variation", material: "Materials", seam: "Seams", dimension: "Dimensions", station: "Station", case: "Case" };
  const keyOf = (address) => JSON.stringify(address);
  const [stations, list, form] = [byId("station"), byId("entries"), byId("keys")];
  const listeners = [];
  const remembered = JSON.parse(sessionStorage.getItem("place")) ?? {};
  let selected = remembered.selected; // the key of an address
  let number = remembered.station ?? 0; // of the station
  let shown = {}; // the entry that the form holds, and the revision in which it was read

  const station = () => link.state().stations[number] ?? ["", []];
  const entryAt = (key) => link.state().entries.find((entry) => keyOf(entry.address) === key);
  const stationOf = (entry) => (entry.kind === "station" ? entry.name : entry.station);
  const fields = () => [...byId("fields").elements];
  const typed = () => fields().filter((field) => field.value !== field.dataset.text);

  function showList() {
    const [state, [name, parts]] = [link.state(), station()];
    const faulty = new Set(state.faults.map((fault) => keyOf(fault.address)));
    const elsewhere = new Set(state.stations.flatMap(([, held]) => held));
    for (const part of parts) elsewhere.delete(part);
    const isListed = (entry) => (["part", "variation"].includes(entry.kind) ? !elsewhere.has(entry.name) : [name, ""].includes(stationOf(entry)));
    const option = (entry, value = keyOf(entry.address)) =>
      element("option", { value, className: faulty.has(value) ? "faulty" : "" }, `${entry.name}${faulty.has(value) ? " (fault)" : ""}`);
    const groups = Object.entries(GROUPS).map(([kind, label]) => {
      const group = element("optgroup", { label });
      for (const entry of state.entries) if (entry.kind === kind && isListed(entry)) group.append(option(entry));
      return group;
    });
    const top = list.scrollTop;
    list.replaceChildren(...groups.filter((group) => group.children.length));
    list.scrollTop = top;
    list.value = selected ?? "";
  }

  function fieldOf({ key, about, text, choices, hints, default: usual }) {
    const field = choices ? element("select", {}) : element("input", { placeholder: usual, spellcheck: false });
    for (const value of choices ? new Set(["", ...choices, text]) : []) field.add(new Option(value || (usual && `(${usual})`), value));
    Object.assign(field, { name: key, value: text, onfocus: () => (byId("about").textContent = about) });
    field.dataset.text = field.value;
    field.setAttribute("aria-description", about);
    if (!hints.length) return element("label", { title: about }, key, field);
    field.setAttribute("list", `hints-${key}`);
    return element("label", { title: about }, key, field, element("datalist", { id: `hints-${key}` }, ...hints.map((hint) => new Option(hint))));
  }

  function markTyped() {
    for (const field of fields()) field.classList.toggle("typed", field.value !== field.dataset.text);
    byId("unapplied").hidden = !typed().length;
  }

  // The form is read again when the case or the selection changes. What is being typed stays.
  async function showForm() {
    const [entry, { revision }] = [entryAt(selected), link.state()];
    form.hidden = !entry;
    if (!entry) return (shown = {});
    if (shown.key === selected && shown.revision === revision) return;
    const answer = await link.call("/action", { action: "form", address: entry.address, revision });
    if (answer.error) return;
    const focused = shown.key === selected && form.contains(document.activeElement) && document.activeElement.name;
    const unsent = shown.key === selected && shown.name === entry.name ? typed() : [];
    shown = { key: keyOf(entry.address), address: entry.address, name: entry.name, revision };
    byId("keys-title").textContent = `${entry.kind[0].toUpperCase()}${entry.kind.slice(1)} ${entry.name}`;
    byId("fields").replaceChildren(...answer.form.map(fieldOf));
    for (const { name, value } of unsent) Object.assign(fields().find((field) => field.name === name) ?? {}, { value });
    markTyped();
    byId("fields").disabled = byId("apply").disabled = byId("delete").disabled = Boolean(entry.origin);
    byId("delete").hidden = !["locator", "clamp", "weld", "load", "measure", "variation"].includes(entry.kind);
    byId("origin").hidden = !entry.origin;
    byId("origin").firstElementChild.textContent = `It comes from ${entry.origin}. Change it there and press Run, or copy that file's rows into the case, which then no longer follows it.`;
    byId("refused").hidden = true;
    byId("about").textContent = "";
    fields().find((field) => field.name === focused)?.focus();
  }

  async function show() {
    sessionStorage.setItem("place", JSON.stringify({ selected, station: number }));
    stations.selectedIndex = number;
    showList();
    for (const listener of listeners) listener();
    await showForm();
  }

  // Sends what has been typed. `then` follows unless that is refused, and is told whether anything was sent.
  function apply(then = () => {}) {
    if (form.hidden || !typed().length) return then();
    const texts = Object.fromEntries(typed().map((field) => [field.name, field.value]));
    link.act({ action: "fill", address: shown.address, revision: shown.revision, texts }, ({ error }) => {
      Object.assign(byId("refused"), { hidden: !error, textContent: error ? `${error} Escape puts the form back.` : "" });
      if (error) {
        [list.value, stations.selectedIndex] = [selected, number];
        return true;
      }
      for (const field of typed()) field.dataset.text = field.value;
      markTyped();
      then(true);
    });
  }

  function turnTo(address, toStation) {
    number = toStation ?? number;
    selected = address && keyOf(address);
    const entry = entryAt(selected);
    if (entry && stationOf(entry)) number = link.state().stations.findIndex(([name]) => name === stationOf(entry));
  }

  const select = (address, toStation) => apply(() => link.inTurn(() => (turnTo(address, toStation), show())));

  function remove() {
    if (form.hidden || byId("delete").hidden) return;
    link.act({ action: "delete", address: shown.address, revision: shown.revision }, ({ error }) => {
      if (!error) selected = undefined;
      if (!error && form.contains(document.activeElement)) list.focus();
    });
  }

  // A step through the history may put another entry at the selected address, so it is looked up by name.
  let known;
  link.onState((state) => {
    stations.replaceChildren(...state.stations.map(([name]) => new Option(name)));
    stations.parentElement.hidden = !stations.length;
    number = Math.max(0, Math.min(number, stations.length - 1));
    const isSame = (entry) => ["kind", "name", "station"].every((key) => entry[key] === known.entry[key]);
    if (known?.entry && known.key === selected && known.count !== state.entries.length) selected = keyOf(state.entries.find(isSame)?.address);
    return show();
  });
  listeners.push(() => (known = { key: selected, entry: entryAt(selected), count: link.state().entries.length }));

  stations.addEventListener("change", () => select(undefined, stations.selectedIndex));
  list.addEventListener("change", () => select(JSON.parse(list.value)));
  list.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    link.inTurn(() => fields()[0]?.focus());
  });
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    apply();
  });
  form.addEventListener("change", ({ target }) => target.matches("select") && target.name !== "model" && apply());
  form.addEventListener("keydown", ({ key }) => {
    if (key !== "Escape") return;
    for (const field of typed()) field.value = field.dataset.text;
    byId("refused").hidden = true;
    markTyped();
  });
  form.addEventListener("input", markTyped);
  byId("delete").addEventListener("click", remove);
  addEventListener("keydown", (event) => event.key === "Delete" && !event.repeat && !event.target.closest("#fields") && !link.isTyping(event) && remove());
  byId("detach").addEventListener("click", () => link.act({ action: "detach", address: shown.address, revision: shown.revision }));
  for (const action of ["save", "run"]) byId(action).addEventListener("click", () => apply(() => link.act({ action })));
  addEventListener("beforeunload", (event) => !form.hidden && typed().length && event.preventDefault());

  return {
    ...{ keyOf, station, select, apply },
    selected: () => selected,
    selectNext: (address) => (selected = keyOf(address)), // an entry that the next state will bring
    onShow: (listener) => listeners.push(listener),
  };
})();
