// Conveniences only: every page works without them.

// The token is in a cookie by now, and should not stay on show or be copied with the address.
const address = new URL(location);
if (address.searchParams.has("token")) {
  address.searchParams.delete("token");
  history.replaceState(null, "", address);
}

for (const button of document.querySelectorAll("[data-copy]")) {
  const paragraph = document.getElementById(button.dataset.copy);
  const say = (text) => (button.firstChild.textContent = text);
  button.hidden = false;
  button.addEventListener("blur", () => say("Copy"));
  button.addEventListener("click", () => {
    getSelection().selectAllChildren(paragraph);
    navigator.clipboard.writeText(paragraph.textContent).then(() => say("Copied"), () => say("Selected"));
  });
}

for (const form of document.querySelectorAll(".upload")) {
  const [input, status] = [form.querySelector("[type=file]"), form.querySelector("[role=status]")];
  const [{ megabytes, files }, idle] = [form.dataset, status.textContent];
  input.addEventListener("change", () => {
    const bytes = [...input.files].reduce((sum, file) => sum + file.size, 0);
    input.setCustomValidity(
      bytes > megabytes * 2 ** 20 ? `That is over ${megabytes} MB.`
        : input.files.length > files ? `That is over ${files} files.` : "",
    );
    input.reportValidity();
  });
  form.addEventListener("dragover", (event) => event.preventDefault());
  form.addEventListener("drop", (event) => {
    event.preventDefault();
    input.files = event.dataTransfer.files;
    input.dispatchEvent(new Event("change"));
  });
  form.addEventListener("submit", () => (status.textContent = "Reading… A scan can take a minute."));
  addEventListener("pageshow", () => (status.textContent = idle));
}
