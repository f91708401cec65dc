// One selection of candidates, and the rationale's text, for every page. Each page works without this.

const selected = () => (document.cookie.match(/(?:^|; )compared=([\w-]+)/)?.[1] ?? "").split("-").filter(Boolean);

for (const count of document.querySelectorAll("[data-selected]")) {
  const form = count.closest("form");
  const boxes = () => [...form.querySelectorAll("[name=k]")];
  const show = () => {
    for (const box of boxes()) box.checked = selected().includes(box.value);
    count.textContent = selected().length ? ` (${selected().length})` : "";
  };
  for (const event of ["pageshow", "focus"]) addEventListener(event, show);
  form.addEventListener("change", ({ target }) => {
    if (target.name !== "k") return;
    const others = selected().filter((number) => number !== target.value);
    const numbers = target.checked ? [...others, target.value] : others;
    document.cookie = `compared=${numbers.join("-")}; path=/; samesite=strict`;
    show();
  });
  // Another tab may have ticked devices that this page does not list.
  form.addEventListener("formdata", ({ formData }) => {
    formData.delete("k");
    for (const number of selected()) formData.append("k", number);
  });
  // The button is many stops of Tab away from the first tick.
  form.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.target.name !== "k") return;
    event.preventDefault();
    count.closest("button").click();
  });
}

for (const form of document.querySelectorAll("[data-address]")) {
  history.replaceState(null, "", form.dataset.address + location.hash); // for a bookmark, and for Back
  for (const field of [form.elements.subject, form.elements.reason].filter(Boolean)) {
    const key = `${form.dataset.whose} ${field.name}`;
    field.value ||= sessionStorage.getItem(key) ?? "";
    field.addEventListener("input", () => sessionStorage.setItem(key, field.value));
  }
}
