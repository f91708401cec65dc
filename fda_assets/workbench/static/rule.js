// Tests the rule as it is moved. Without this, the button does the same.

const aims = document.getElementById("aims");
const progress = document.getElementById("progress");
let busy = false;

const address = () => `/rule?${new URLSearchParams(new FormData(aims))}`;

// Figures for an earlier rule must not stand beside a box that states no rule.
function refuse(box) {
  const notice = Object.assign(document.createElement("p"), { className: "notice error" });
  notice.textContent = `“${box.labels[0].firstChild.textContent.trim()}”: ${box.validationMessage}`;
  document.getElementById("results").replaceChildren(notice);
  progress.textContent = notice.textContent;
}

// One request at a time, and one more if anything moved meanwhile.
async function test() {
  const invalid = () => aims.querySelector("input:invalid");
  if (invalid()) return refuse(invalid());
  if (busy) return;
  const [asked, results] = [address(), document.getElementById("results")];
  busy = true;
  results.ariaBusy = "true";
  try {
    const response = await fetch(asked);
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    const fresh = page.getElementById("results");
    if (!fresh) return location.assign(asked); // which says what went wrong
    results.replaceWith(fresh);
    history.replaceState(null, "", asked);
    progress.textContent = fresh.querySelector(".error")?.textContent ?? "The results are up to date.";
  } catch {
    return location.assign(asked);
  } finally {
    busy = false;
  }
  if (invalid() || asked !== address()) test();
}

for (const slider of aims.querySelectorAll("[type=range]")) {
  const box = slider.parentElement.querySelector("[type=number]");
  slider.hidden = false;
  slider.addEventListener("input", () => (box.value = slider.value === "100" && !box.required ? "" : slider.value));
  box.addEventListener("input", () => (slider.value = box.value || 100));
}
aims.addEventListener("input", test);
