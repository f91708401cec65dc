"use strict";
const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];

const explorer = JSON.parse(byId("explorer-data")?.textContent ?? "null");
function showPolicy() {
  let position = 0;
  const lines = ["[policy]"];
  for (const { setting, levels } of explorer.sliders) {
    const slider = byId(setting);
    const level = levels[slider.valueAsNumber];
    const text = setting === "weight" ? `${level}` : `${+(level * 100).toFixed(2)}%`;
    position = position * levels.length + slider.valueAsNumber;
    byId(`${setting}-value`).textContent = text;
    slider.setAttribute("aria-valuetext", text);
    lines.push(`${setting} = ${level}`);
  }
  const policy = explorer.policies[explorer.choices[position]];
  byId("infeasible").hidden = Boolean(policy);
  for (const part of all(".if-feasible")) part.style.visibility = policy ? "" : "hidden";
  if (!policy) return;
  for (const slot of all("[data-shows]")) slot.textContent = policy.texts[slot.dataset.shows];
  byId("accept-zone").style.width = `${policy.cuts[0] * 100}%`;
  byId("reject-zone").style.width = `${(1 - policy.cuts[1]) * 100}%`;
  byId("settings-lines").textContent = [...lines, ...explorer.fixedLines].join("\n");
}
if (explorer) {
  byId("explorer").addEventListener("input", showPolicy);
  showPolicy();
}

const PAGE = 20;
const watched = all("#watch-table tbody tr");
let limit = PAGE;
function showWatched() {
  const wanted = byId("watch-search").value.replace(/\s/g, "").toUpperCase();
  let found = 0;
  for (const row of watched) row.hidden = !(row.dataset.keys.includes(wanted) && ++found <= limit);
  byId("watch-count").textContent = found
    ? `Showing ${Math.min(found, limit)} of ${found.toLocaleString("en")}`
    : "No match on this list, which holds only the highest risks";
  byId("watch-more").hidden = found <= limit;
}
byId("watch-search").addEventListener("input", () => { limit = PAGE; showWatched(); });
byId("watch-more").addEventListener("click", () => { limit += 5 * PAGE; showWatched(); });
showWatched();

let openedForPrint = [];
addEventListener("beforeprint", () => {
  openedForPrint = all("article > details:not([open]):not(.long)");
  for (const table of openedForPrint) table.open = true;
});
addEventListener("afterprint", () => { for (const table of openedForPrint) table.open = false; });
