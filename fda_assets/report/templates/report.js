"use strict";
const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const stored = (id) => JSON.parse(byId(id)?.textContent ?? "null");
const counted = (count) => count.toLocaleString("en");

// Choices live in the query, so that following a link within the page keeps them.
const state = new URLSearchParams(location.search);
function remember(values) {
  for (const [name, value] of Object.entries(values)) value === "" ? state.delete(name) : state.set(name, value);
  const address = new URL(location);
  address.search = state;
  try { history.replaceState(null, "", address); } catch { /* a preview pane has no address to change */ }
}

// The explorer
const explorer = stored("explorer-data");
const levelOf = ({ setting, levels }) => levels[byId(setting).valueAsNumber];
// The warehouse is where this page lies, even after the folder has moved.
const path = location.protocol === "file:" ? decodeURIComponent(location.pathname) : "";
const folder = path.match(/^(.+)\/report\.html$/)?.[1];
const quoted = (word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'"'"'`)}'`);
function showPolicy() {
  const position = explorer.sliders.reduce((at, s) => at * s.levels.length + byId(s.setting).valueAsNumber, 0);
  const policy = explorer.policies[explorer.choices[position]];
  let command = explorer.command + (folder ? ` --warehouse ${quoted(folder)}` : "");
  for (const slider of explorer.sliders) {
    const { setting } = slider, level = levelOf(slider);
    const text = setting === "weight" ? `${level}` : `${+(level * 100).toFixed(2)}%`;
    byId(`${setting}-value`).textContent = text;
    byId(setting).setAttribute("aria-valuetext", text);
    command += ` --${setting.replace("_", "-")} ${level}`;
    const mark = byId(`${setting}-mark`);
    if (!mark || !policy) continue;
    const met = (policy.tested[setting] - level) * (setting === "workload" ? -1 : 1) >= -1e-12;
    mark.textContent = met ? "met" : "missed";
    mark.classList.toggle("good", met);
  }
  byId("infeasible").hidden = Boolean(policy);
  for (const part of all(".if-feasible")) part.style.visibility = policy ? "" : "hidden";
  if (!policy) return;
  for (const slot of all("[data-shows]")) slot.textContent = policy.texts[slot.dataset.shows];
  byId("accept-zone").style.width = `${policy.cuts[0] * 100}%`;
  byId("reject-zone").style.width = `${(1 - policy.cuts[1]) * 100}%`;
  byId("command").textContent = command;
  byId("copy").textContent = "Copy the command";
}
function placeSliders() {
  for (const { setting, levels, start } of explorer.sliders) {
    const asked = levels.indexOf(parseFloat(state.get(setting)));
    byId(setting).value = asked < 0 ? start : asked;
  }
  showPolicy();
}
if (explorer) {
  const keep = (valueOf) => remember(Object.fromEntries(explorer.sliders.map((s) => [s.setting, valueOf(s)])));
  byId("explorer").addEventListener("input", () => { keep(levelOf); showPolicy(); });
  byId("reset").addEventListener("click", () => { keep(() => ""); placeSliders(); });
  byId("copy").addEventListener("click", () => {
    getSelection().selectAllChildren(byId("command"));
    if (document.execCommand("copy")) byId("copy").textContent = "Copied";
  });
  placeSliders();
}

// The watch list: a row must have every word, and any one of the numbers.
function setUpWatchList() {
  const PAGE = 10, NUMBER = /\b(K|BK|DEN|P)[ -]?(\d{6})\b/gi;
  const [csvHeader, ...csvLines] = stored("watch-csv");
  const watched = all("#watch-table tbody tr").map((row, i) => (
    { row, number: row.dataset.number, text: row.textContent.toLowerCase(), csv: csvLines[i] }
  ));
  const search = byId("watch-search"), specialty = byId("watch-specialty");
  // A word matches the start of one. A short one, such as ENT or a product code, must match a whole one.
  const pattern = (word) => new RegExp(
    `(?<![\\p{L}\\d])${word.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&")}${word.length > 3 ? "" : "s?(?![\\p{L}\\d])"}`, "u",
  );
  let limit = PAGE, found = watched;
  function showWatched() {
    const numbers = [...new Set([...search.value.matchAll(NUMBER)].map((m) => m[1].toUpperCase() + m[2]))];
    const words = search.value.replace(NUMBER, " ").toLowerCase().split(/[\s,;]+/).filter(Boolean).map(pattern);
    const isNamed = (each) => numbers.includes(each.number);
    const isCited = (each) => numbers.some((number) => each.text.includes(number.toLowerCase()));
    const worded = watched.filter((each) => ["", each.row.dataset.specialty].includes(specialty.value) && words.every((word) => word.test(each.text)));
    found = numbers.length ? worded.filter(isCited) : worded;
    const named = found.filter(isNamed), citing = numbers.length ? found.length - named.length : 0;
    // A device that was asked for is never pushed off the page by those that only mention it.
    const shown = new Set([...named, ...found.filter((each) => !isNamed(each)).slice(0, Math.max(limit - named.length, 0))]);
    for (const each of watched) each.row.hidden = !shown.has(each);
    const missing = numbers.filter((number) => !watched.some((each) => each.number === number));
    byId("watch-count").textContent = `Showing ${counted(shown.size)} of ${counted(found.length)}`
      + (specialty.value && ` in ${specialty.selectedOptions[0].text.replace(/ \(.*/, "")}`)
      + (search.value.trim() ? ` that match “${search.value.trim()}”.` : ".")
      + (citing ? ` Of these, ${counted(citing)} only name such a number in their reasons.` : "");
    byId("watch-absent").hidden = found.length > 0 && !missing.length;
    byId("watch-missing").textContent = missing.length ? `Not on this list: ${missing.join(", ")}.` : `Nothing on this list matches${specialty.value && " in this specialty"}.`;
    byId("watch-number").textContent = missing[0] ?? "NUMBER";
    byId("watch-table").hidden = byId("watch-save").disabled = !found.length;
    byId("watch-save").textContent = `Save ${counted(found.length)} as CSV`;
    byId("watch-more").hidden = found.length <= shown.size;
  }
  search.value = state.get("q") ?? "";
  specialty.value = state.get("specialty") ?? "";
  if (specialty.selectedIndex < 0) specialty.value = "";
  byId("watch").addEventListener("input", () => { limit = PAGE; remember({ q: search.value, specialty: specialty.value }); showWatched(); });
  byId("watch-more").addEventListener("click", () => { limit += 5 * PAGE; showWatched(); });
  byId("watch-save").addEventListener("click", () => {
    const file = new Blob(["\ufeff", csvHeader, ...found.map((each) => each.csv)], { type: "text/csv" });
    Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: "watch_list.csv" }).click();
  });
  showWatched();
}
if (byId("watch-table")) setUpWatchList();

// Folding, and the reader's place
function unfoldTarget() {
  const target = byId(location.hash.slice(1));
  if (target?.matches("details")) target.open = true;
}
addEventListener("hashchange", unfoldTarget);
unfoldTarget();
byId("unfold").addEventListener("click", ({ target }) => {
  const open = target.toggleAttribute("data-open");
  for (const each of all(".exhibit")) each.open = open;
  target.textContent = `${open ? "Fold" : "Unfold"} every table`;
});
let openedForPrint = [];
addEventListener("beforeprint", () => {
  openedForPrint = all(".exhibit:not([open]), tr:not([hidden]) details:not([open])");
  for (const each of openedForPrint) each.open = true;
});
addEventListener("afterprint", () => { for (const each of openedForPrint) each.open = false; });

const links = all("nav a");
function markPlace() {
  const here = links.findLast((link) => byId(link.hash.slice(1)).getBoundingClientRect().top < innerHeight / 3) ?? links[0];
  if (here.ariaCurrent) return;
  for (const link of links) link.ariaCurrent = link === here ? "location" : null;
  here.parentNode.scrollLeft = here.offsetLeft - 48;
}
addEventListener("scroll", markPlace, { passive: true });
markPlace();
