// The page keeps each tab's settings, stores them, and sends them whole. The server sends back HTML.
"use strict";

const STORE = "rubella-1";
const byId = (id) => document.getElementById(id);
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const lang = (document.documentElement.lang = document.querySelector("header").lang);
const saved = load();
const started = new Set();
const timers = {};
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
    if (!window.Shiny?.shinyapp?.isConnected()) return;
    started.add(tab);
    const { good, values, infected } = saved.explore;
    const more = tab === "fit" ? { explored: { good, values, infected } } : {};
    Shiny.setInputValue(tab, { ...saved[tab], ...more, lang }, { priority: "event" });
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
  element.innerHTML = element.shown = html;
  for (const control of all("[data-key]:not([data-key=choose])", element)) {
    const value = control.dataset.key.split("/").reduce((holder, part) => holder?.[part], saved[tab]);
    if (control.type === "checkbox" && value !== undefined) control.checked = value;
    else if (control.tagName === "INPUT" && typeof value === "string") control.value = value;
  }
  if (element.id === "plan-form") showSaid();
  const twin = mark && all("*", element).find((e) => e.dataset[mark] === active.dataset[mark] && e.type === active.type);
  if (twin && ["text", "number"].includes(twin.type)) twin.replaceWith(active);
  if (twin) (active.isConnected ? active : twin).focus({ preventScroll: true });
}

function receive({ tab, update, progress, busy, error }) {
  const { state, marked, ...parts } = update || {};
  if (state) {
    Object.assign(saved[tab], state);
    save();
    if ("text" in state) showText();
  }
  if (marked !== undefined && marked !== markedLine) {
    markedLine = marked;
    numberLines();
  }
  for (const [id, html] of Object.entries(parts)) fill(tab, byId(id), html);
  if (Object.keys(parts).some((id) => byId(id).classList.contains("result"))) showError(tab, "");
  if (progress !== undefined) byId(`${tab}-status`).querySelector("progress").value = progress;
  if (busy === false) byId(tab).dataset.status = "done";
  if (typeof error === "string") showError(tab, error);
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
  const about = key === "saved" && { kind: byId("saved-kind").value, country: byId("saved-country").checked ? saved.plan.country : "" };
  if (about) savedSaid = [];
  for (const file of files) {
    if (file.size > limit) return showError(tab, `${file.name}: ${tooLarge} ${limit / 1e6} MB.`);
    const address = `upload?${new URLSearchParams({ name: file.name, as: key })}`;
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
  if (key === "choose") rebuild(tab);
  else send(tab, Number(target.dataset.wait || 0));
});

document.addEventListener("change", ({ target }) => {
  if (target.dataset.upload) upload(tabOf(target), target);
  if (target.id === "language") {
    saved.lang = target.value;
    save();
    location.search = `?lang=${target.value}`;
  }
});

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
  if (action === "pin" || add || target.dataset.remove) rebuild(tab);
});

document.addEventListener("keydown", ({ target, key }) => {
  const step = { ArrowRight: 1, ArrowLeft: -1 }[key];
  if (!step || target.getAttribute("role") !== "tab") return;
  const tabs = all("[role=tab]", target.parentElement);
  const next = tabs.at((tabs.indexOf(target) + step) % tabs.length);
  next.focus();
  next.click();
});

if (saved.lang && saved.lang !== lang && !location.search) location.search = `?lang=${saved.lang}`;
byId("model-text").addEventListener("scroll", (event) => (byId("line-numbers").scrollTop = event.target.scrollTop));
byId("editor").addEventListener("toggle", (event) => {
  saved.editing = event.target.open;
  save();
});
byId("editor").open = Boolean(saved.editing);
showText();
showTab(saved.tab);
$(document).on("shiny:connected", () => Shiny.addCustomMessageHandler("tab", receive));
$(document).on("shiny:sessioninitialized", () => send(saved.tab));
$(document).on("shiny:disconnected", () => (byId("lost").hidden = false));
