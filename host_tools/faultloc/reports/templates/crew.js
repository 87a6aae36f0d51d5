// The buttons that copy a position. They stay hidden where no script runs.

async function copy(text) {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    // A page served over plain HTTP has no navigator.clipboard.
    const field = Object.assign(document.createElement("textarea"), { value: text, readOnly: true });
    field.style.position = "fixed";
    document.body.append(field);
    field.select();
    const copied = document.execCommand("copy");
    field.remove();
    return copied;
  }
}

for (const button of document.querySelectorAll("[data-copy]")) {
  const label = button.textContent;
  button.hidden = false;
  button.onclick = async () => {
    button.textContent = (await copy(button.dataset.copy)) ? "Copied" : "Not copied: select the position";
    setTimeout(() => (button.textContent = label), 3000);
  };
}
