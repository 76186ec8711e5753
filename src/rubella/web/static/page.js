// The page keeps each tab's settings, stores them, and sends them whole. The server sends back HTML.
"use strict";

const STORE = "rubella-1";
const byId = (id) => document.getElementById(id);
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
let lang = (document.documentElement.lang = document.querySelector("header").lang);
const saved = load();
const started = new Set();
const timers = {};
const hints = {};
let markedLine = null;
let savedSaid = [];

function load() {
  const empty = { tab: "explore", explore: {}, plan: {}, fit: {} };
  try {
    return { ...empty, ...JSON.parse(sessionStorage.getItem(STORE) || localStorage.getItem(STORE)) };
  } catch {
    return empty;
  }
}

function save() {
  try {
    for (const storage of [sessionStorage, localStorage]) storage.setItem(STORE, JSON.stringify(saved));
  } catch {
    // Storage may be full or forbidden. The page still works until it is reloaded.
  }
}

// A key such as strategies/0/name is a path into a tab's settings.
function locate(tab, key) {
  const parts = key.split("/");
  let holder = saved[tab];
  for (const part of parts.slice(0, -1)) {
    if (!Object.hasOwn(holder, part)) holder[part] = {};
    holder = holder[part];
  }
  return [holder, parts.at(-1)];
}

function remove(tab, key) {
  const [holder, last] = locate(tab, key);
  if (Array.isArray(holder)) holder.splice(Number(last), 1);
  else delete holder[last];
}

function clearFor(tab, control) {
  for (const key of (control.dataset.clears || "").split(" ")) if (key) remove(tab, key);
}

function send(tab, wait = 0) {
  save();
  clearTimeout(timers[tab]);
  byId(tab).dataset.status = "busy";
  byId(`${tab}-status`).querySelector("progress").removeAttribute("value");
  timers[tab] = setTimeout(() => {
    timers[tab] = null;
    if (!window.Shiny?.shinyapp?.isConnected()) return;
    started.add(tab);
    const { good, values, infected } = saved.explore;
    const more = tab === "fit" ? { explored: { good, values, infected } } : {};
    Shiny.setInputValue(tab, { ...saved[tab], ...more }, { priority: "event" });
  }, wait);
}

// For changes to the form itself, such as a new row.
function rebuild(tab) {
  saved[tab].rebuild = Date.now();
  send(tab);
}

function showError(tab, text) {
  const box = byId(`${tab}-error`);
  box.hidden = !text;
  box.querySelector("pre").textContent = text;
  byId(tab).classList.toggle("failed", Boolean(text));
  box.querySelector("span").hidden = all(".result", byId(tab)).every((result) => !result.querySelector("figure, table"));
  // The error names a control, which must then be in sight.
  for (const chooser of all(".chooser", byId(tab))) {
    if (saved[tab][chooser.dataset.kind].some((file) => text.includes(file.name))) chooser.open = true;
  }
}

function numberLines() {
  const editor = byId("model-text");
  const gutter = byId("line-numbers");
  const count = editor.value.split("\n").length;
  const numbers = Array.from({ length: count }, (_, i) => `${i + 1}\n`);
  const at = Math.min(markedLine || count + 1, count + 1);
  const mark = document.createElement("mark");
  mark.textContent = numbers[at - 1] || "";
  gutter.replaceChildren(numbers.slice(0, at - 1).join(""), mark, numbers.slice(at).join("") + "\n");
  gutter.scrollTop = editor.scrollTop;
}

function showText() {
  const editor = byId("model-text");
  if (editor.value !== (saved.explore.text ?? "")) editor.value = saved.explore.text ?? "";
  numberLines();
}

// Replacing a form must not take the focus, or what has been typed since, from the user.
function fill(tab, element, html) {
  if (element.shown === html && !element.id.endsWith("-form")) return;
  const active = element.contains(document.activeElement) ? document.activeElement : null;
  const mark = ["key", "add", "upload", "action", "remove"].find((name) => active?.dataset[name]);
  const opened = all("details[open][data-kind]", element).map((details) => details.dataset.kind);
  const charts = all(".chart", element);
  element.innerHTML = element.shown = html;
  Charts.show(element, charts);
  for (const details of all("details[data-kind]", element)) details.open = opened.includes(details.dataset.kind);
  for (const control of all("[data-key]:not([data-key=choose])", element)) {
    const value = control.dataset.key.split("/").reduce((holder, part) => holder?.[part], saved[tab]);
    if (control.type === "checkbox" && value !== undefined) control.checked = value;
    else if (control.options) control.value = [...control.options].some((o) => o.value === value) ? value : control.value;
    else if (typeof value === "string") control.value = value;
  }
  // On the input itself: its form may be replaced while the user is still choosing the file.
  for (const input of all("[data-upload]", element)) input.onchange = () => upload(tab, input);
  showHints(tab);
  if (element.id === "plan-form") showSaid();
  const twin = mark && all("*", element).find((e) => e.dataset[mark] === active.dataset[mark] && e.type === active.type);
  if (twin && ["text", "number"].includes(twin.type)) twin.replaceWith(active);
  if (twin) (active.isConnected ? active : twin).focus({ preventScroll: true });
}

function showHints(tab) {
  for (const [key, value] of Object.entries(hints[tab] || {})) {
    for (const box of all(`[data-key="${key}"]`, byId(tab))) box.placeholder = value;
  }
}

function receive({ tab, update, progress, done, reworded }) {
  const { state, marked, error, hints: given, ...parts } = update || {};
  if (state) {
    const { replace, ...settings } = state;
    saved[tab] = replace ? settings : { ...saved[tab], ...settings };
    save();
    if ("text" in state) showText();
  }
  if (marked !== undefined && marked !== markedLine) {
    markedLine = marked;
    numberLines();
  }
  if (given) hints[tab] = given;
  showHints(tab);
  for (const [id, html] of Object.entries(parts)) fill(tab, byId(id), html);
  if (!reworded && Object.keys(parts).some((id) => byId(id).classList.contains("result"))) showError(tab, "");
  if (progress !== undefined) byId(`${tab}-status`).querySelector("progress").value = progress;
  if (done && !timers[tab]) byId(tab).dataset.status = "done";
  if (error !== undefined) showError(tab, error);
}

// The server words again what is on show, and the fixed words come from the page in that language.
async function speak(code) {
  saved.lang = lang = document.documentElement.lang = byId("language").value = code;
  save();
  history.replaceState(null, "", `?lang=${code}`);
  if (window.Shiny?.shinyapp?.isConnected()) Shiny.setInputValue("language", code);
  const other = new DOMParser().parseFromString(await (await fetch(location.href)).text(), "text/html");
  if (code !== lang) return;
  for (const [mark, property] of [["[data-words]", "textContent"], ["[data-labelled]", "ariaLabel"]]) {
    const theirs = all(mark, other);
    all(mark).forEach((element, index) => (element[property] = theirs[index][property]));
  }
  const header = document.querySelector("header");
  header.lang = code;
  header.dataset.tooLarge = other.querySelector("header").dataset.tooLarge;
}

function select(buttons, name, chosen) {
  for (const button of buttons) {
    button.setAttribute("aria-selected", button.dataset[name] === chosen);
    button.tabIndex = button.dataset[name] === chosen ? 0 : -1;
  }
}

function showTab(tab) {
  saved.tab = tab;
  select(all("[data-tab]"), "tab", tab);
  select(all("[data-view]"), "view", saved.explore.view || "run");
  for (const panel of all("main > section")) panel.hidden = panel.id !== tab;
  if (!started.has(tab) || (tab === "fit" && saved.fit.model === "explored")) send(tab);
  save();
}

function showSaid() {
  const lines = savedSaid.map(([className, textContent]) => Object.assign(document.createElement("p"), { className, textContent }));
  byId("saved-said").replaceChildren(...lines);
}

async function changeSaved(action, query) {
  byId("plan").dataset.status = "busy";
  const address = `saved/${action}?${new URLSearchParams({ ...query, lang })}`;
  const { error, said } = await (await fetch(address, { method: "POST" })).json();
  byId("plan").dataset.status = "done";
  savedSaid.push(...(said || []).map((text) => ["hint", text]), ...(error ? [["error", error]] : []));
  showSaid();
}

async function forget({ forget: name, confirm: question }) {
  if (!confirm(question)) return;
  savedSaid = [];
  await changeSaved("remove", { name });
  rebuild("plan");
}

async function upload(tab, input) {
  const key = input.dataset.upload;
  const { modelLimit, tableLimit, tooLarge } = document.querySelector("header").dataset;
  const limit = Number(key === "text" ? modelLimit : tableLimit);
  const files = [...input.files];
  input.value = "";
  const about = key === "saved" && { kind: saved.plan.saving?.kind || "", country: saved.plan.saving?.country ? saved.plan.country : "" };
  if (about) savedSaid = [];
  for (const file of files) {
    if (file.size > limit) return showError(tab, `${file.name}: ${tooLarge} ${limit / 1e6} MB.`);
    const address = `upload?${new URLSearchParams({ name: file.name, as: key, lang })}`;
    const answer = await (await fetch(address, { method: "POST", body: file })).json();
    if (answer.error) return showError(tab, answer.error);
    if (about) await changeSaved("add", { token: answer.token, ...about });
    else if (key === "text") saved[tab].text = answer.text;
    else saved[tab][key] = input.multiple ? [...(saved[tab][key] || []), answer] : [answer];
  }
  clearFor(tab, input);
  showText();
  rebuild(tab);
}

const tabOf = (element) => element.closest("main > section")?.id;

document.addEventListener("input", ({ target }) => {
  const tab = tabOf(target);
  const key = target.dataset.key;
  if (!key) return;
  clearFor(tab, target);
  const [holder, last] = locate(tab, key);
  holder[last] = target.type === "checkbox" ? target.checked : target.value;
  for (const twin of all("input[data-key]", byId(tab))) {
    if (twin !== target && twin.dataset.key === key) twin.value = target.value;
  }
  if (key === "text") numberLines();
  if ("quiet" in target.dataset) save();
  else if (key === "choose") rebuild(tab);
  else send(tab, Number(target.dataset.wait || 0));
});

byId("language").addEventListener("change", ({ target }) => speak(target.value));

document.addEventListener("click", ({ target }) => {
  const tab = tabOf(target);
  const { action, add, item, view } = target.dataset;
  if (target.dataset.tab) showTab(target.dataset.tab);
  if (view) {
    saved.explore.view = view;
    select(all("[data-view]"), "view", view);
    for (const id of ["explore-view", "explore-options"]) fill(tab, byId(id), "");
  }
  if (view || action === "again") send(tab);
  if (action === "cancel") {
    clearTimeout(timers[tab]);
    Shiny.setInputValue(tab, { cancel: true }, { priority: "event" });
    byId(tab).dataset.status = "cancelled";
  }
  if (action === "example") saved.fit.example = true;
  if (action === "pin") {
    const { good, values, infected } = saved.explore;
    saved.explore.pinned = structuredClone({ good, values, infected });
  }
  if (add) {
    const [holder, last] = locate(tab, add);
    (holder[last] ??= []).push(JSON.parse(item));
  }
  if (target.dataset.forget) forget(target.dataset);
  if (target.dataset.remove) remove(tab, target.dataset.remove);
  for (const kind of tab === "plan" ? Object.keys(saved.plan.reading || {}) : []) if (!saved.plan[kind]?.length) delete saved.plan.reading[kind];
  if (action === "pin" || action === "example" || add || target.dataset.remove) rebuild(tab);
});

document.addEventListener("keydown", ({ target, key }) => {
  const step = { ArrowRight: 1, ArrowLeft: -1 }[key];
  if (!step || target.getAttribute("role") !== "tab") return;
  const tabs = all("[role=tab]", target.parentElement);
  const next = tabs.at((tabs.indexOf(target) + step) % tabs.length);
  next.focus();
  next.click();
});

if (saved.lang && saved.lang !== lang && !location.search) speak(saved.lang);
byId("model-text").addEventListener("scroll", (event) => (byId("line-numbers").scrollTop = event.target.scrollTop));
byId("editor").addEventListener("toggle", (event) => {
  saved.editing = event.target.open;
  save();
});
byId("editor").open = Boolean(saved.editing);
showText();
showTab(saved.tab);
$(document).on("shiny:connected", () => Shiny.addCustomMessageHandler("tab", receive));
$(document).on("shiny:sessioninitialized", () => {
  Shiny.setInputValue("language", lang);
  send(saved.tab);
});
$(document).on("shiny:disconnected", () => (byId("lost").hidden = false));
